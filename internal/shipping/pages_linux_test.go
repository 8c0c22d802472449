//go:build interop

package shipping

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestInteropTheProgramOnTheEmbeddingPagePrintsWhatItsCommentSays(t *testing.T) {
	example := regexp.MustCompile("(?s)```go\n(package main.* // (.*?\n)}\n)```").FindStringSubmatch(shipped(t, "docs/embedding.md"))
	if example == nil {
		t.Fatal("the page has no program that ends with a comment")
	}
	dir := t.TempDir()
	program := filepath.Join(dir, "example")
	run(t, repository, "go", "build", "-o", program, write(t, "main.go", example[1]))
	if got := run(t, dir, program); got != example[2] {
		t.Errorf("it prints %q, and the page says %q", got, example[2])
	}
}

var (
	localLink = regexp.MustCompile(`\]\(([^:#)]*)#?([^:)]*)\)`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)`)
	unspelled = regexp.MustCompile(`[^\w -]`)
)

// checkLinks requires that every file and heading to which the pages under root link is there.
func checkLinks(t *testing.T, root string) {
	t.Helper()
	pages, err := filepath.Glob(filepath.Join(root, "docs/*.md"))
	must(t, err)
	for _, page := range append(pages, filepath.Join(root, "README.md")) {
		text, err := os.ReadFile(page)
		must(t, err)
		for _, link := range localLink.FindAllStringSubmatch(string(text), -1) {
			path := page
			if link[1] != "" {
				path = filepath.Join(filepath.Dir(page), link[1])
			}
			target, err := os.ReadFile(path)
			if err != nil || link[2] != "" && !slices.Contains(anchors(string(target)), link[2]) {
				t.Errorf("in %s, %s leads nowhere", filepath.Base(page), link[0])
			}
		}
	}
}

func anchors(page string) (names []string) {
	for _, h := range heading.FindAllStringSubmatch(page, -1) {
		names = append(names, strings.ReplaceAll(unspelled.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-"))
	}
	return names
}
