// Package guess works out what firmware waits for.
package guess

import "regexp"

// errorHandlers matches the names of functions that firmware calls when it has
// failed, as vendors' libraries, kernels and C libraries spell them.
var errorHandlers = regexp.MustCompile(`(?i)^_*(` +
	`(app_|sys_?)?(error|fault)_?handler(_bare)?|(hard|bus|usage|mem(manage)?)_?fault_?handler|memmanage_handler|app_error_fault_handler|` +
	`assert_(failed|func|fail|post_action)|aeabi_assert|vassertcalled|rt_assert_handler|abort|(core_|rust_)?panic|` +
	`hard_assertion_failure|z_fatal_error|arch_system_halt|chsyshalt|vapplication(mallocfailed|stackoverflow)hook)$`)

// IsErrorHandler reports whether a function's name says that firmware which gets there has failed.
func IsErrorHandler(name string) bool { return errorHandlers.MatchString(name) }
