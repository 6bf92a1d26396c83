package report

// Guess is something about the hardware that was assumed so that the firmware
// would run. The time that it takes on the chip is missing from the figures.
type Guess struct {
	Kind     string   `json:"kind"`
	Message  string   `json:"message"`
	Address  *Address `json:"address,omitempty"`
	Function string   `json:"function,omitempty"` // that needed it, or is skipped
}

// The kinds of Guess.
const (
	GuessRegister = "register"
	GuessStorage  = "storage"
	GuessConsole  = "console"
	GuessSkip     = "skip"
)

func (r *Report) writeGuesses(b *text) {
	if len(r.Guesses) == 0 {
		return
	}
	b.line("")
	for _, guess := range r.Guesses {
		b.line("guess: %s", guess.Message)
	}
	b.line("what is guessed takes no time here, so figures that include it are too low")
}
