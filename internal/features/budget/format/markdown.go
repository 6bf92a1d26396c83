package format

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/rtosemu/rtosemu/internal/features/budget"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// Markdown writes a comment for a pull request: what failed or moved in view,
// and the rest folded away.
func Markdown(w io.Writer, results []*budget.Result) error {
	var buf strings.Builder
	fmt.Fprintf(&buf, "## Cycle budgets\n\n**%s**\n", verdict(results))
	for _, r := range results {
		fmt.Fprintf(&buf, "\n### %s\n", code(title(r)))
		var moved, steady []budget.Check
		for _, c := range r.Checks {
			if !c.Passed || c.Baseline != nil && *c.Baseline != c.Value {
				moved = append(moved, c)
			} else {
				steady = append(steady, c)
			}
		}
		table(&buf, moved)
		var paragraphs []string
		for _, story := range failureParagraphs(r) {
			for i := range story {
				story[i] = safetext.Line(story[i])
			}
			paragraphs = append(paragraphs, strings.Join(story, "\n"))
		}
		if text := strings.Join(paragraphs, "\n\n"); text != "" {
			fmt.Fprintf(&buf, "\n%stext\n%s\n%[1]s\n", fence(text, 3), text)
		}
		if steady != nil {
			fmt.Fprintf(&buf, "\n<details><summary>%d within budget</summary>\n", len(steady))
			table(&buf, steady)
			buf.WriteString("\n</details>\n")
		}
	}
	_, err := io.WriteString(w, buf.String())
	return err
}

func table(buf *strings.Builder, checks []budget.Check) {
	if checks == nil {
		return
	}
	fmt.Fprintf(buf, "\n| %s | Change |\n|---|---|--:|--:|--:|--:|\n", strings.Join(columns, " | "))
	for _, c := range checks {
		cells := row(&c)
		if !c.Passed {
			cells[0] = "**" + cells[0] + "**"
		}
		// A table splits at a bar even within code. A backslash of the name
		// just before one is kept from cancelling the escape.
		cells[1] = strings.NewReplacer(`\|`, `\ \|`, "|", `\|`).Replace(code(cells[1]))
		change := ""
		if c.Baseline != nil && c.Value != *c.Baseline {
			if change = budget.Number(c.Value - *c.Baseline); c.Value > *c.Baseline {
				change = "+" + change
			}
		}
		fmt.Fprintf(buf, "| %s | %s |\n", strings.Join(cells, " | "), change)
	}
}

// code makes text a code span, in which nothing is a link, a mention or HTML.
func code(text string) string {
	text = safetext.Line(text)
	ticks := fence(text, 1)
	if len(ticks) > 1 {
		text = " " + text + " "
	}
	return ticks + text + ticks
}

var backticks = regexp.MustCompile("`+")

// fence returns at least n backticks, and more than any run of them in text.
func fence(text string, n int) string {
	for _, run := range backticks.FindAllString(text, -1) {
		n = max(n, len(run)+1)
	}
	return strings.Repeat("`", n)
}
