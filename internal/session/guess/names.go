package guess

import "strings"

// errorHandlers has the functions that firmware calls when it has failed, as vendors'
// libraries, kernels and C libraries name them: in lower case, and without underscores.
var errorHandlers = map[string]bool{
	"errorhandler": true, "apperrorhandler": true, "apperrorhandlerbare": true, "apperrorfaulthandler": true, "syserrorhandler": true,
	"assertfailed": true, "assertfunc": true, "assertfail": true, "assertpostaction": true, "aeabiassert": true, "assertionfailed": true,
	"abort": true, "panic": true, "hardassertionfailure": true, "rustbeginunwind": true,
	"vassertcalled": true, "vapplicationmallocfailedhook": true, "vapplicationstackoverflowhook": true,
	"rtasserthandler": true, "zfatalerror": true, "archsystemhalt": true, "chsyshalt": true,
}

// IsErrorHandler reports whether a function's name says that firmware which gets there has failed.
func IsErrorHandler(name string) bool {
	return errorHandlers[strings.ToLower(strings.ReplaceAll(name, "_", ""))]
}
