package nvic

// Pending reports whether exception n is pending, and whether it is enabled.
func (c *Controller) Pending(n int) (pending, enabled bool) {
	return c.Exists(n) && c.pending.has(n), c.Exists(n) && c.enabled.has(n)
}
