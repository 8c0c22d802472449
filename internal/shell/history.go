package shell

import (
	"errors"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/peterh/liner"
)

// maxHistoryLine keeps pasted documents out of the file.
const maxHistoryLine = 4096

// namesPassword matches the commands that take a password, here or in Redis.
var namesPassword = regexp.MustCompile(`(?i)^\W*(auth\b|hello\b.*\bauth\b|config\b.*(pass|auth)|acl\b)`)

// history is the path of a file of commands, one a line, or empty for none. Lines are
// appended as they are typed, so that shells side by side lose none of each other's.
type history string

// private reports whether a command must not be recalled, even by the same shell.
func private(command string) bool {
	return strings.HasPrefix(command, " ") || namesPassword.MatchString(command)
}

// load returns the latest commands. It cuts the file down to them once it holds twice as many.
func (h history) load() ([]string, error) {
	text, err := os.ReadFile(string(h))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var commands []string
	for line := range strings.Lines(string(text)) {
		line = strings.TrimSuffix(line, "\n")
		if recallable(line) {
			commands = append(commands, line)
		}
	}
	latest := commands[max(0, len(commands)-liner.HistoryLimit):]
	if len(commands) > 2*len(latest) {
		err = os.WriteFile(string(h), []byte(strings.Join(latest, "\n")+"\n"), 0o600)
	}
	return latest, err
}

func (h history) add(command string) error {
	if h == "" || private(command) || !recallable(command) {
		return nil
	}
	file, err := os.OpenFile(string(h), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString(command + "\n")
	return errors.Join(err, file.Close())
}

// recallable reports whether the line editor, which escapes nothing, may show a line.
func recallable(line string) bool {
	return line != "" && len(line) <= maxHistoryLine && utf8.ValidString(line) && !strings.ContainsFunc(line, unicode.IsControl)
}
