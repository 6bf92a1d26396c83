package format

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"github.com/rtosemu/rtosemu/internal/features/budget"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

type junitSuites struct {
	XMLName  xml.Name     `xml:"testsuites"`
	Name     string       `xml:"name,attr"`
	Tests    int          `xml:"tests,attr"`
	Failures int          `xml:"failures,attr"`
	Suites   []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	File    string        `xml:"file,attr"`
	Line    int           `xml:"line,attr,omitempty"`
	Failure *junitFailure `xml:"failure"`
	Out     string        `xml:"system-out,omitempty"`
}

type junitFailure struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// JUnit writes a test suite for each file. Its first case is the run itself,
// and the others are the measurements.
func JUnit(w io.Writer, results []*budget.Result) error {
	all := junitSuites{Name: "rtosemu"}
	for _, result := range results {
		file := safetext.Line(result.File)
		suite := junitSuite{Name: file, Tests: 1 + len(result.Checks)}
		fail := func(message string, lines []string) *junitFailure {
			suite.Failures++
			lines = append(lines, notes(result)...)
			for i := range lines {
				lines[i] = safetext.Line(lines[i])
			}
			return &junitFailure{safetext.Line(message), strings.Join(lines, "\n")}
		}
		run := junitCase{Name: "run", Class: file, File: file}
		if result.Problems != nil {
			run.Failure = fail(result.Problems[0], problems(result))
		}
		suite.Cases = append(suite.Cases, run)
		// CI services keep only one case of a name.
		times := map[string]int{}
		for _, c := range result.Checks {
			test := junitCase{Name: safetext.Line(c.Name), Class: file, File: file, Line: c.Line}
			if times[c.Name]++; times[c.Name] > 1 {
				test.Name += fmt.Sprintf(" #%d", times[c.Name])
			}
			if c.Count > 0 {
				test.Out = c.Amount(c.Value)
			}
			if !c.Passed {
				test.Failure = fail(c.Message, failure(result, &c))
			}
			suite.Cases = append(suite.Cases, test)
		}
		all.Tests, all.Failures, all.Suites = all.Tests+suite.Tests, all.Failures+suite.Failures, append(all.Suites, suite)
	}
	data, err := xml.MarshalIndent(all, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, data)
	return err
}
