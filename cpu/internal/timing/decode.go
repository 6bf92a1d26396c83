package timing

import "github.com/rtosemu/rtosemu/cpu/internal/thumb"

// decoder is the decode stage, which also computes addresses and starts the
// fetch for a branch.
type decoder struct {
	decoded   bool  // its instruction can execute in the coming cycle
	seen      bool  // it has been there for a cycle
	forwarded bool  // it is a branch whose target is being fetched
	staleLR   bool  // it is a branch to an LR that the previous instruction wrote
	folds     bool  // it takes the IT after it along
	folded    bool  // that IT has left the queue, and Step has yet to be told
	it        uint8 // its ITSTATE
}

func bit(r thumb.Reg) uint16 { return uint16(uint32(1) << r) }

func addressRegs(in *thumb.Inst) uint16 {
	if in.Count == 0 {
		return 0
	}
	return bit(in.Rn) | bit(in.Rm)
}

func returnsByLR(in *thumb.Inst) bool {
	return in.Rm == thumb.LR && (in.Op == thumb.BranchReg || in.Op == thumb.BranchLinkReg || in.Op == thumb.MovePC)
}

func (p *pipe) conditional() bool {
	return p.it != 0 || p.next.Op == thumb.Branch && p.next.Cond != thumb.Always
}

// unsure and fails are the rule "late condition": decode takes an instruction
// to pass its condition in its first cycle there, and knows from the second.
// Evidence: misspredicted_branch_sequences, sbtf_is_promoted_to_btf, cond_reg_dep.
func (p *pipe) unsure() bool { return p.conditional() && !p.seen }
func (p *pipe) fails() bool  { return p.conditional() && p.seen && !p.passes }

// decode runs the stage for one cycle, and reports whether it had work.
func (p *pipe) decode() bool {
	in := p.next
	if p.noDecode || !p.arrived(in.Size) {
		return false
	}
	// Rule "address interlock": addresses are computed here, so they wait for
	// what execute is still computing. Evidence: add_ldr_deps, add_str_deps.
	// The M4 never waits for an access that it will skip (cond_reg_dep).
	p.decoded = addressRegs(in)&p.writing == 0 || p.fails() || p.model.core.family == m4 && p.it != 0 && !p.passes

	// Rule "branch forwarding": a target that decode knows is fetched at once,
	// even if the branch may not be taken. Evidence: b_seq, bl_blx_bx_mov_pc_lr.
	switch {
	case p.fails():
		p.dropTarget()
	case in.Op == thumb.Branch || in.Op == thumb.BranchLink:
		p.forwarded = true
		if !p.unsure() {
			p.adopt(in.Target)
		}
	case returnsByLR(in):
		p.forwarded = !p.staleLR
	}

	// Rule "IT folding": an IT that is already in the queue goes along with a
	// narrow, simple instruction outside an IT block. Evidence: it_fold.
	p.folds = in.Size == 2 && p.it == 0 && p.carriesIT(in) && p.arrived(4) && p.model.inst(p.pc+2).Op == thumb.IfThen
	return true
}

func (p *pipe) carriesIT(in *thumb.Inst) bool {
	switch in.Op {
	case thumb.ALU, thumb.MoveImm, thumb.AddImm, thumb.Nop:
		return p.model.core.family == m3 || in.Writes&bit(thumb.SP) == 0
	}
	return false
}

// await runs until the instruction in decode can execute.
func (p *pipe) await() {
	for !p.decoded {
		if p.simple = !p.seen; p.seen {
			p.tick(addressLate)
		} else {
			p.tick(p.starved(p.dry()))
		}
	}
	p.simple = true
}

func (p *pipe) dry() rule {
	if p.code.Wait > 0 {
		return p.flash.reason(p.code)
	}
	return queueEmpty
}

// issue moves the instruction in decode on to execute.
func (p *pipe) issue(outcome Outcome) {
	in, size := p.next, p.next.Size
	issued := decoder{folded: p.folds}
	switch {
	case p.folds:
		issued.it, size = uint8(p.model.inst(p.pc+2).Imm), 4
	case in.Op == thumb.IfThen:
		issued.it = uint8(in.Imm)
	case p.it&7 != 0:
		issued.it = p.it&0xE0 | p.it<<1&0x1F
	}
	if !outcome.Taken || !p.forwarded {
		p.dropTarget()
	}
	p.advance(size)
	issued.staleLR = !outcome.Skipped && in.Writes&bit(thumb.LR) != 0 && returnsByLR(p.next)
	p.decoder = issued
}
