package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"

	"crabdb/internal/textfile"
)

// maxConfig is far more than every setting takes, and spares us a data file named by mistake.
const maxConfig = 1 << 20

// readTOML reads a file in any Unicode encoding, with any line ends. Its errors leave out the path.
func readTOML(path string) (table map[string]any, err error) {
	text, err := readStart(path, maxConfig+1)
	if failed, ok := errors.AsType[*os.PathError](err); ok {
		err = failed.Err
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot read the config file: %w", err)
	case len(text) > maxConfig:
		return nil, errors.New("it is over 1MiB, which is too large for a config file")
	}
	text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	err = toml.Unmarshal(text, &table)
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		return nil, explainSyntax(text, syntax)
	}
	return table, err
}

func readStart(path string, n int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(textfile.NewReader(file), n))
}

// explainSyntax adds the remedy, and names a character that the parser knows only by its first byte.
func explainSyntax(text []byte, syntax *toml.DecodeError) error {
	row, column := syntax.Position()
	lines := bytes.Split(text, []byte("\n"))
	line := lines[min(row, len(lines))-1]
	culprit, width := utf8.DecodeRune(line[min(column-1, len(line)):])
	cause := strings.TrimPrefix(syntax.Error(), "toml: ")
	switch {
	case !utf8.Valid(line):
		return fmt.Errorf("line %d is not UTF-8: save the file as UTF-8", row)
	case width > 1:
		return fmt.Errorf("line %d: %#U cannot stand outside quotes: type the line again with plain spaces and quotes", row, culprit)
	case strings.Contains(cause, "already"):
		return fmt.Errorf("line %d: %s: keep one", row, cause)
	}
	return fmt.Errorf(`line %d: %s (a line reads fsync = "always", loops = 4, or # comment)`, row, cause)
}
