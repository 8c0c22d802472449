package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"crabdb/bench"
)

// checkOutputs finds a report that cannot be written before the run, not after it.
func (c *benchCmd) checkOutputs() error {
	if c.JSON != "" && filepath.Clean(c.JSON) == filepath.Clean(cmp.Or(c.HTML, ".")) {
		return errors.New("--json and --html need a file each")
	}
	return cmp.Or(checkWritable("--json", c.JSON), checkWritable("--html", c.HTML))
}

// checkWritable leaves whatever is at path as it was.
func checkWritable(flag, path string) error {
	if path == "" || path == "-" {
		return nil
	}
	info, err := os.Lstat(path)
	mode := os.O_WRONLY
	if errors.Is(err, fs.ErrNotExist) {
		mode |= os.O_CREATE | os.O_EXCL
	} else if err == nil && !info.Mode().IsRegular() && !info.IsDir() {
		return nil // opening a pipe or a device has effects of its own
	}
	file, err := os.OpenFile(path, mode, 0o666)
	if err != nil {
		return fmt.Errorf("%s: %w", flag, err)
	}
	if mode&os.O_CREATE != 0 {
		err = os.Remove(path)
	}
	return cmp.Or(file.Close(), err)
}

// writeOutputs tries every output, so that one that fails does not lose the others.
func (c *benchCmd) writeOutputs(report *bench.Report, std *streams) error {
	save := func(path string, write func(io.Writer) error) error {
		switch path {
		case "":
			return nil
		case "-":
			return write(std.out)
		}
		var whole bytes.Buffer
		if err := write(&whole); err != nil {
			return err
		}
		return os.WriteFile(path, whole.Bytes(), 0o666)
	}
	table := std.out
	if c.JSON == "-" || c.HTML == "-" {
		table = std.err
	}
	return cmp.Or(save(c.JSON, report.WriteJSON), save(c.HTML, report.WriteHTML), report.WriteTable(table))
}
