package glob

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"

	"crabdb/internal/seeded"
)

func TestPatternsFollowRedisRules(t *testing.T) {
	for _, c := range []struct {
		pattern     string
		match, miss []string
	}{
		{``, []string{""}, []string{"a"}},
		{`*`, []string{"", "a", "a/b\n"}, nil},
		{`**`, []string{"a"}, []string{""}},
		{`user:*`, []string{"user:", "user:1"}, []string{"user", "User:1", "xuser:1"}},
		{`*a*b`, []string{"ab", "xaxbxb"}, []string{"ba", "abx"}},
		{`a?c`, []string{"abc", "a\xffc"}, []string{"ac", "aéc"}},
		{`[ab]x`, []string{"ax", "bx"}, []string{"cx", "x"}},
		{`[^ab]`, []string{"c", "^"}, []string{"a", ""}},
		{`[!a]`, []string{"!", "a"}, []string{"b"}},
		{`[b-d]`, []string{"b", "d"}, []string{"a", "e", "-"}},
		{`[d-b]`, []string{"c"}, []string{"a"}},
		{`[a-]`, []string{"]", "_", "a"}, []string{"-"}},
		{`[\]\-]`, []string{"]", "-"}, []string{`\`}},
		{`[]`, nil, []string{"", "]", "[]"}},
		{`[^]`, []string{"a"}, []string{"ab"}},
		{`[ab`, []string{"a"}, []string{"[ab", "["}},
		{`[`, nil, []string{"["}},
		{`\*\?`, []string{"*?"}, []string{"ab"}},
		{`a\`, []string{`a\`}, []string{"a"}},
	} {
		for want, names := range map[bool][]string{true: c.match, false: c.miss} {
			for _, name := range names {
				if Match([]byte(c.pattern), []byte(name)) != want {
					t.Errorf("Match(%q, %q) is not %v", c.pattern, name, want)
				}
			}
		}
	}
}

func matchTryingEverySplit(pattern, name []byte) bool {
	if len(pattern) > 0 && pattern[0] == '*' {
		return matchTryingEverySplit(pattern[1:], name) || len(name) > 0 && matchTryingEverySplit(pattern, name[1:])
	}
	if len(name) == 0 {
		return len(pattern) == 0
	}
	width, ok := matchByte(pattern, name[0])
	return ok && matchTryingEverySplit(pattern[width:], name[1:])
}

func TestRetryingOnlyTheLatestStarMissesNoMatch(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		pattern := rapid.SliceOfN(rapid.SampledFrom([]byte(`**ab*ab?[]^-\`)), 0, 8).Draw(t, "pattern")
		for _, name := range rapid.SliceOfN(rapid.SliceOfN(rapid.SampledFrom([]byte("ab")), 1, 8), 30, 30).Draw(t, "names") {
			if got := Match(pattern, name); got != matchTryingEverySplit(pattern, name) {
				t.Fatalf("Match(%q, %q) = %v", pattern, name, got)
			}
		}
	})
}

// A matcher that retried every star would not finish this.
func TestManyStarsDoNotMultiplyTheWork(t *testing.T) {
	pattern, name := append(bytes.Repeat([]byte("a*"), 1000), 'b'), bytes.Repeat([]byte("a"), 60000)
	if Match(pattern, name) || !Match(pattern, append(name, 'b')) {
		t.Error("the last byte alone should decide")
	}
}
