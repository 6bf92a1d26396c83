package docs_test

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"
)

// recipe returns what a pattern captures in the page on CI.
func recipe(t *testing.T, pattern string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(pages(t)["ci.md"])
	if match == nil {
		t.Fatalf("ci.md has nothing like %s", pattern)
	}
	return match[1]
}

// recipesWork runs the recipes in a built starter project.
func recipesWork(t *testing.T, project string) {
	lists := "cmake_minimum_required(VERSION 3.20)\nproject(app NONE)\nadd_executable(app IMPORTED)\n" +
		"set_target_properties(app PROPERTIES IMPORTED_LOCATION ${CMAKE_SOURCE_DIR}/elsewhere.elf)\n" + recipe(t, "(?s)```cmake\n(.*?)```")
	if err := os.WriteFile(filepath.Join(project, "CMakeLists.txt"), []byte(lists), 0o600); err != nil {
		t.Fatal(err)
	}
	shell(t, project, `mv build/app.elf elsewhere.elf
		cmake -B out && ctest --test-dir out --output-on-failure | grep '0 tests failed out of 2'
		printf '[[budget]]\noperation = "queue.send"\nmax = 1\n' >> rtosemu.toml
		ctest --test-dir out | grep '1 tests failed out of 2'`)

	// Cargo splits the runner at spaces, and adds the image and its arguments.
	shell(t, project, recipe(t, `runner = "(.*)"`)+" elsewhere.elf --nocapture filter | grep '100 samples'")
}
