package cli

import (
	"encoding/binary"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

// settingsFrom parses a command line beside a config file, c.toml, and only the given variables.
func settingsFrom(t *testing.T, file string, environment []string, args ...string) (serveCmd, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	if err := os.WriteFile("c.toml", []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "CRABDB_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("CRABDB_CONFIG", "c.toml")
	for _, variable := range environment {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	var grammar commands
	_, err := parse(t.Context(), &streams{out: t.Output(), err: t.Output()}, &grammar, args)
	return grammar.Serve, err
}

func TestAFlagBeatsTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	const file = `
		listen = ["a:1", "unix:with,comma"]
		max-memory = 4096
		idle_timeout = "90s"
		loops = 3
		fsync = "always"
		pprof = true`
	environment := []string{"CRABDB_LISTEN=b:1,b:2", "CRABDB_MAX_MEMORY=1GB", "CRABDB_IDLE_TIMEOUT=0", "CRABDB_LOOPS=4", "CRABDB_FSYNC=never", "CRABDB_PPROF=false"}
	empty := []string{"CRABDB_LISTEN=", "CRABDB_MAX_MEMORY=", "CRABDB_IDLE_TIMEOUT=", "CRABDB_LOOPS=", "CRABDB_FSYNC=", "CRABDB_PPROF="}
	const flags = "--listen c:1 --listen c:2 --max-memory 2MiB --idle-timeout 2h --loops 0 --fsync everysec --pprof"
	type chosen struct {
		listen string
		memory byteSize
		idle   time.Duration
		loops  int
		fsync  string
		pprof  bool
	}
	fromFile := chosen{"a:1 unix:with,comma", 4096, 90 * time.Second, 3, "always", true}
	fromFlags := chosen{"c:1 c:2", 2 << 20, 2 * time.Hour, 0, "everysec", true}
	for name, c := range map[string]struct {
		file        string
		environment []string
		args        string
		want        chosen
	}{
		"defaults":             {"", nil, "serve", chosen{listen: "127.0.0.1:7227", fsync: "everysec"}},
		"file":                 {file, nil, "serve", fromFile},
		"file, no subcommand":  {file, nil, "", fromFile},
		"file named by a flag": {file, []string{"CRABDB_CONFIG=absent.toml"}, "--config c.toml", fromFile},
		"empty variables":      {file, empty, "serve", fromFile},
		"environment":          {file, environment, "serve", chosen{"b:1 b:2", 1e9, 0, 4, "never", false}},
		"flags":                {file, environment, "serve " + flags, fromFlags},
		"flags, no subcommand": {file, environment, flags, fromFlags},
		"some of each":         {file, environment[:2], "--listen c:1", chosen{"c:1", 1e9, 90 * time.Second, 3, "always", true}},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := settingsFrom(t, c.file, c.environment, strings.Fields(c.args)...)
			if got := (chosen{strings.Join(s.Listen, " "), s.MaxMemory, s.IdleTimeout, s.Loops, s.Fsync, s.Pprof}); err != nil || got != c.want {
				t.Errorf("got %+v, %v; want %+v", got, err, c.want)
			}
		})
	}
}

func TestOnlyARealPasswordInTheEnvironmentReplacesTheFilesOwn(t *testing.T) {
	for variable, want := range map[string]string{
		"CRABDB_PASSWORD=secret": "", "CRABDB_PASSWORD_FILE=other": "other", "CRABDB_PASSWORD=": "named", "CRABDB_PASSWORD_FILE=": "named",
	} {
		t.Run(variable, func(t *testing.T) {
			if s, err := settingsFrom(t, `password-file = "named"`, []string{variable}); err != nil || s.PasswordFile != want {
				t.Errorf("the password file is %q, %v; want %q", s.PasswordFile, err, want)
			}
		})
	}
}

func TestAConfigFileMeansTheSameHoweverItWasSaved(t *testing.T) {
	const plain = "# café\ndata-dir = \"données\"\nloops = 3\n"
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + plain)) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}
	for name, file := range map[string]string{
		"UTF-8": plain, "marked": "\ufeff" + plain, "UTF-16": string(wide),
		"CRLF": strings.ReplaceAll(plain, "\n", "\r\n"), "CR": strings.ReplaceAll(plain, "\n", "\r"),
		"quoted number": "data_dir='données'\nloops='3'",
	} {
		if s, err := settingsFrom(t, file, nil); err != nil || s.DataDir != "données" || s.Loops != 3 {
			t.Errorf("%s gives %q, %d, %v", name, s.DataDir, s.Loops, err)
		}
	}
}

func TestAFaultInTheConfigFileIsNamedWithItsRemedy(t *testing.T) {
	const shape = ` (a line reads fsync = "always", loops = 4, or # comment)`
	for file, want := range map[string]string{
		`fsinc = "always"`:               `unknown key "fsinc": the keys are the flags in crabdb serve --help, with no sections`,
		"[server]\nloops = 1":            `unknown key "server": the keys are the flags in crabdb serve --help, with no sections`,
		`config = "c.toml"`:              `unknown key "config": the keys are the flags in crabdb serve --help, with no sections`,
		`password = "secret"`:            `the password does not belong here: put it in a file of its own, and name that in "password-file"`,
		"loops = 1\nloops = 2":           `line 2: key loops is already defined: keep one`,
		"data-dir = 'a'\ndata_dir = 'b'": `"data-dir" is set twice: keep one`,
		`fsync = "ALWAYS"`:               `fsync: "ALWAYS" is not one of always, everysec, never`,
		`fsync = true`:                   `fsync: it takes always|everysec|never in quotes`,
		`fsync = ["always"]`:             `fsync: it takes one value, not a list`,
		`listen = [7227]`:                `listen: it takes ADDR in quotes`,
		`loops = 1.5`:                    `loops: it takes a whole number`,
		`pprof = "on"`:                   `pprof: bool value must be true, 1, yes, false, 0 or no but got "on"`,
		`max-memory = "1G"`:              `max-memory: "1G" is not a size such as 4096, 64MiB or 1GB`,
		`max-memory = 1e9`:               `max-memory: it takes SIZE in quotes`,
		`idle-timeout = 300`:             `idle-timeout: "300" is not a duration such as 500ms, 90s or 24h`,
		`data-dir = "~/data"`:            `data-dir: only a shell would expand the ~ in "~/data": write the path in full`,
		"\nmax-memory = 1GB":             `line 2: strings must be quoted` + shape,
		"fsync: always":                  `line 1: expected '=' after key` + shape,
		"\n# caf\xe9":                    `line 2 is not UTF-8: save the file as UTF-8`,
		"fsync = “always”":               `line 1: U+201C '“' cannot stand outside quotes: type the line again with plain spaces and quotes`,
		"loops =\u00a03":                 `line 1: U+00A0 cannot stand outside quotes: type the line again with plain spaces and quotes`,
		strings.Repeat("#", 1<<20+1):     `it is over 1MiB, which is too large for a config file`,
	} {
		_, err := settingsFrom(t, file, nil, "--fsync", "never")
		if _, usage := errors.AsType[usageError](err); !usage || err.Error() != "c.toml: "+want {
			t.Errorf("%.40q gives %v; want the usage error %s", file, err, want)
		}
	}
}

func TestAConfigFileCutAnywhereIsReadOrRefused(t *testing.T) {
	const whole = "# é\r\nlisten = [\n'a:1',\n]\ndata-dir = \"\"\"\né\"\"\"\n"
	t.Chdir(t.TempDir())
	for n := range len(whole) {
		if err := os.WriteFile("c.toml", []byte(whole[:n]), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := readTOML("c.toml"); err != nil && !strings.HasPrefix(err.Error(), "line ") {
			t.Errorf("%q gives %v, which names no line", whole[:n], err)
		}
	}
}

func TestTheExampleOnTheConfigurationPageIsValid(t *testing.T) {
	page, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	_, example, _ := strings.Cut(string(page), "```toml")
	example, _, _ = strings.Cut(example, "```")
	s, err := settingsFrom(t, example, nil)
	if want := []string{"127.0.0.1:7227", "unix:/run/crabdb/crabdb.sock"}; err != nil || !reflect.DeepEqual(s.Listen, want) {
		t.Errorf("it listens on %q, %v; want %q", s.Listen, err, want)
	}
}

func TestSizesAreExactOrRefused(t *testing.T) {
	for text, want := range map[string]byteSize{
		"0": 0, "4096": 4096, "7B": 7, "1KB": 1000, "1KiB": 1024, "64 mib": 64 << 20, "1.5GB": 15e8, "0.1KiB": 102, "2TiB": 2 << 40,
		"9223372036854775807": 1<<63 - 1,
	} {
		if got := byteSize(-1); got.UnmarshalText([]byte(text)) != nil || got != want {
			t.Errorf("%q gives %d; want %d", text, got, want)
		}
	}
	for _, text := range []string{"", "MiB", "-1", "1G", "1,5GB", "1,000", "1e9", "0x10", "0.1", "1.GB", "9223372036854775808", "8388608TiB", "1MiB\n"} {
		if size := new(byteSize); size.UnmarshalText([]byte(text)) == nil {
			t.Errorf("%q gives %d; want an error", text, *size)
		}
	}
}
