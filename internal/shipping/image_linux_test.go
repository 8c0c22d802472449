//go:build interop

package shipping

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"crabdb/internal/crabtest"
)

// image is the Dockerfile's last stage, laid out in a directory.
type image struct {
	root, workdir           string
	user                    int
	env                     []string
	entrypoint, cmd, health []string
}

// assemble follows the instructions, where what the first stage would leave is in built.
func assemble(t *testing.T, built string) *image {
	t.Helper()
	img := &image{root: t.TempDir()}
	_, stage, _ := strings.Cut(shipped(t, "Dockerfile"), "\nFROM scratch\n")
	arguments := map[string]*[]string{"ENTRYPOINT": &img.entrypoint, "CMD": &img.cmd, "HEALTHCHECK": &img.health}
	var owned []string
	for line := range strings.Lines(stage) {
		switch words := strings.Fields(line); words[0] {
		case "COPY":
			from, to := repository, filepath.Join(img.root, words[len(words)-1])
			if slices.Contains(words, "--from=build") {
				from = built
			}
			if strings.Contains(line, "--chown=") {
				owned = append(owned, to)
			}
			must(t, os.MkdirAll(filepath.Dir(to), 0o755))
			run(t, "", "cp", "-R", filepath.Join(from, words[len(words)-2]), to)
		case "USER":
			user, _, _ := strings.Cut(words[1], ":")
			img.user, _ = strconv.Atoi(user) // anything else counts as root
		case "WORKDIR":
			img.workdir = words[1]
		case "ENV":
			img.env = append(img.env, words[1:]...)
		case "ENTRYPOINT", "CMD", "HEALTHCHECK":
			_, list, _ := strings.Cut(line, "[")
			must(t, json.Unmarshal([]byte("["+list), arguments[words[0]]))
		case "VOLUME", "EXPOSE":
		default:
			t.Fatalf("this test cannot follow %q", line)
		}
	}
	// With one user to map, all files are the image's user's. Modes stand in for owners.
	run(t, "", "chmod", "-R", "a-w", img.root)
	run(t, "", append([]string{"chmod", "u+w"}, owned...)...)
	return img
}

// command runs in the image as its user, with no privileges.
func (img *image) command(env []string, argv ...string) *exec.Cmd {
	cmd := &exec.Cmd{Path: argv[0], Args: argv, Dir: img.workdir, Env: slices.Concat(img.env, env), SysProcAttr: asUser(img.user)}
	cmd.SysProcAttr.Chroot = img.root
	return cmd
}

// asUser gives a process a user namespace in which our user has another number.
func asUser(id int) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER,
		UidMappings: []syscall.SysProcIDMap{{ContainerID: id, HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{ContainerID: id, HostID: os.Getegid(), Size: 1}},
	}
}

// builtVariable names the first stage's files to the process that has a network of its own.
const builtVariable = "SHIPPING_TEST_BUILT"

// rerunIsolated builds the binary, and runs the test again where the image's fixed ports touch nobody.
func rerunIsolated(t *testing.T) {
	built := t.TempDir()
	must(t, os.Mkdir(filepath.Join(built, "empty"), 0o755))
	run(t, repository, "make", "build", "BINARY="+filepath.Join(built, "src/crabdb"))
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env, cmd.SysProcAttr = append(os.Environ(), builtVariable+"="+built), asUser(0)
	cmd.SysProcAttr.Cloneflags |= syscall.CLONE_NEWNET
	if out := output(t, cmd); !strings.Contains(out, "--- PASS: "+t.Name()) {
		t.Errorf("the test did not run:\n%s", out)
	}
}

func raiseLoopback(t *testing.T) {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	must(t, err)
	defer unix.Close(socket)
	request, err := unix.NewIfreq("lo")
	must(t, err)
	request.SetUint16(unix.IFF_UP)
	must(t, unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request))
}

func TestInteropTheImageServesFromAnEmptyChroot(t *testing.T) {
	if os.Getenv(builtVariable) == "" {
		rerunIsolated(t)
		return
	}
	raiseLoopback(t)
	img := assemble(t, os.Getenv(builtVariable))
	if img.user == 0 {
		t.Fatal("the image runs as root")
	}
	serve, password := slices.Concat(img.entrypoint, img.cmd), []string{"CRABDB_PASSWORD=secret"}
	expect := func(status int, text string, env []string, argv ...string) {
		t.Helper()
		cmd := img.command(env, argv...)
		if out, err := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != status || !strings.Contains(string(out), text) {
			t.Fatalf("%q gives %q, %v; want %q and status %d", argv, out, err, text, status)
		}
	}
	expect(2, ":7227 is reachable from other machines, and there is no password", nil, serve...)

	for _, visits := range []string{"1", "2"} {
		expect(1, "no answer", password, img.health...)
		server := img.command(password, serve...)
		printed := launch(t, server)
		crabtest.Eventually(t, "the server is ready", func() bool { return strings.Contains(printed(), "msg=ready") })
		expect(0, "ready", nil, img.health...)
		expect(1, "NOAUTH", nil, img.entrypoint[0], "call", "incr", "visits")
		expect(0, visits, password, img.entrypoint[0], "call", "incr", "visits")
		expect(0, "OK", password, img.entrypoint[0], "compact")
		expect(0, `{"key":"visits","value":`+visits+"}", password, img.entrypoint[0], "export")
		must(t, server.Process.Signal(syscall.SIGTERM))
		must(t, server.Wait())
	}
	if _, err := os.Stat(filepath.Join(img.root, "app/data/MANIFEST")); err != nil {
		t.Error(err)
	}
}
