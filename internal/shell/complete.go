package shell

import (
	"context"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Keys are completed only if all that match can be found quickly, since the line
// editor inserts whatever the candidates have in common.
const (
	maxCandidates  = 200
	searchPatience = 500 * time.Millisecond
)

// commandNames returns the server's commands and the shell's own, sorted, in lower case.
func (s *Shell) commandNames(ctx context.Context) []string {
	names := []string{"exit"}
	docs, _ := s.server.call(ctx, "COMMAND", "DOCS") // the shell works without
	for name := range docs.Fields() {
		if isBare(string(name)) {
			names = append(names, strings.ToLower(string(name)))
		}
	}
	slices.Sort(names)
	return names
}

// complete returns the candidates for the word that ends typed, and what precedes that word.
func (s *Shell) complete(ctx context.Context, commands []string, typed string) (head string, candidates []string) {
	start := strings.LastIndexAny(typed, blanks) + 1
	head, prefix := typed[:start], typed[start:]
	before := strings.Fields(head)
	if len(before) > 1 || len(before) == 1 && !strings.EqualFold(before[0], "help") {
		return head, s.keysStarting(ctx, prefix)
	}
	lower := strings.ToLower(prefix)
	for _, name := range commands {
		if !strings.HasPrefix(name, lower) {
			continue
		}
		if prefix != lower {
			name = strings.ToUpper(name)
		}
		candidates = append(candidates, name+" ")
	}
	return head, candidates
}

var globEscaper = strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`)

func (s *Shell) keysStarting(ctx context.Context, prefix string) (keys []string) {
	if s.server.db == nil || s.server.queueing { // SCAN would join the transaction
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, searchPatience)
	defer cancel()
	for key, err := range s.server.db.Scan(ctx, globEscaper.Replace(prefix)+"*") {
		if err != nil || len(keys) == maxCandidates {
			return nil
		}
		if isBare(key) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

// isBare reports whether a word can be typed without quotes, and is safe to show.
func isBare(word string) bool {
	return word != "" && strings.IndexByte(`"'{[$`, word[0]) < 0 && utf8.ValidString(word) &&
		!strings.ContainsFunc(word, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
}
