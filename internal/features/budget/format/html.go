package format

import (
	"io"
	"strings"

	"github.com/rtosemu/rtosemu/internal/features/budget"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
	"github.com/rtosemu/rtosemu/internal/output/html"
)

// HTML writes one page that works offline, with a section for each file.
func HTML(w io.Writer, results []*budget.Result) error {
	status := map[bool]string{true: "pass", false: "fail"}
	page := html.Page{Title: "Cycle budgets", Subtitle: verdict(results)}
	for _, r := range results {
		section := html.Section{Title: title(r), Status: status[r.Passed]}
		var lines []string
		for _, story := range failureParagraphs(r) {
			for _, text := range story {
				lines = append(lines, safetext.Line(text))
			}
			lines = append(lines, "")
		}
		section.Pre = strings.TrimSpace(strings.Join(lines, "\n"))
		table := html.Table{Columns: columns}
		for _, c := range r.Checks {
			cells := row(&c)
			cells[0] = status[c.Passed]
			table.Rows = append(table.Rows, cells)
		}
		if table.Rows != nil {
			section.Tables = []html.Table{table}
		}
		page.Sections = append(page.Sections, section)
	}
	return html.Write(w, page)
}
