// Package docs_test keeps the manual true: it runs its commands and follows
// its links.
package docs_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

var (
	shellBlock = regexp.MustCompile("(?ms)^ *```sh\n(.*?)^ *```$")
	code       = regexp.MustCompile("(?ms)^ *```.*?^ *```$|`[^`\n]*`")
	link       = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading    = regexp.MustCompile(`(?m)^#+ +(.*)$`)
	notInSlug  = regexp.MustCompile(`[^\p{L}\p{N} _-]`)
)

// pages reads the README and the manual, by path.
func pages(t *testing.T) map[string]string {
	paths, _ := filepath.Glob("*.md")
	all := map[string]string{}
	for _, path := range append(paths, "../README.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		all[path] = string(text)
	}
	return all
}

func shell(t *testing.T, dir, script string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "sh", "-ec", script)
	cmd.Dir, cmd.WaitDelay = dir, time.Second
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s\n%v\n%s", script, err, out[max(0, len(out)-2000):])
	}
}

// A page's sh blocks run in order, in a project that `rtosemu new app` made
// and make built. Other kinds of block are not run.
func TestCommandsRun(t *testing.T) {
	if testing.Short() {
		t.Skip("builds and runs the program")
	}
	bin, fresh := t.TempDir(), t.TempDir()
	t.Setenv("GOBIN", bin)
	t.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Setenv("MAKEFLAGS", "")
	dependOnSources(t)
	shell(t, "..", "go install ./cmd/rtosemu")
	shell(t, fresh, "rtosemu new app && make -C app")
	ran := 0
	for path, text := range pages(t) {
		blocks := shellBlock.FindAllStringSubmatch(text, -1)
		ran += len(blocks)
		t.Run(filepath.Base(path), func(t *testing.T) {
			dir := t.TempDir()
			shell(t, dir, "cp -pR '"+fresh+"/app' .")
			for _, block := range blocks {
				shell(t, filepath.Join(dir, "app"), block[1])
			}
		})
	}
	if ran == 0 {
		t.Error("found no sh block")
	}
	t.Run("recipes", func(t *testing.T) { recipesWork(t, filepath.Join(fresh, "app")) })
}

// dependOnSources lists the source folders, so that go test does not repeat a
// cached result after the program has changed.
func dependOnSources(t *testing.T) {
	for _, root := range []string{"../cmd", "../cpu", "../nvic", "../systick", "../trace", "../internal", "../firmware"} {
		if err := filepath.WalkDir(root, func(_ string, _ os.DirEntry, err error) error { return err }); err != nil {
			t.Fatal(err)
		}
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	for path, text := range pages(t) {
		for _, m := range link.FindAllStringSubmatch(code.ReplaceAllString(text, ""), -1) {
			target := path
			if m[1] != "" {
				target = filepath.Join(filepath.Dir(path), m[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", path, err)
			} else if m[2] != "" && !hasHeading(target, m[2]) {
				t.Errorf("%s: %s has no heading %q", path, target, m[2])
			}
		}
	}
}

func hasHeading(path, slug string) bool {
	text, _ := os.ReadFile(path)
	for _, m := range heading.FindAllSubmatch(text, -1) {
		if strings.ReplaceAll(notInSlug.ReplaceAllString(strings.ToLower(string(m[1])), ""), " ", "-") == slug {
			return true
		}
	}
	return false
}
