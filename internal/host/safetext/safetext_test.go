package safetext

import "testing"

func TestLine(t *testing.T) {
	for in, want := range map[string]string{
		"</script> é 任务": "</script> é 任务", "\x1b[2J": `\x1b[2J`, "a\nb\r\t\x7f": `a\x0ab\x0d\x09\x7f`, "\xff\x9b": `\xff\x9b`,
		"\u009b": `\u009b`, "\u202egnp": `\u202egnp`, "\u2028": `\u2028`, "\U000e0041": `\U000e0041`,
	} {
		if got := Line(in); got != want || Line(got) != want {
			t.Errorf("Line(%q) = %q, want %q", in, got, want)
		}
	}
	if got := Lines("a\x07\nb"); got != "a\\x07\nb" {
		t.Errorf("Lines gives %q", got)
	}
	if got := Clip("ééééééé", 6) + Clip("abc", 3); got != "ééé...abc" {
		t.Errorf("Clip gives %q", got)
	}
}
