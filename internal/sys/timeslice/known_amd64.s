//go:build linux && !go1.27

#include "textflag.h"

// Offsets in the structures of runtime/runtime2.go, in Go 1.26.
#define g_m 48
#define m_curg 184
#define m_p 208
#define p_schedtick 16
#define p_m 48

// Assembly is never preempted, so the thread keeps its processor from the first instruction to the last.
TEXT ·renew(SB), NOSPLIT, $0-5
	MOVL $0, slices+0(FP)
	MOVB $0, ok+4(FP)
	MOVQ (TLS), AX
	MOVQ g_m(AX), BX
	CMPQ AX, m_curg(BX)
	JNE  unknown
	MOVQ m_p(BX), CX
	CMPQ CX, $0
	JEQ  unknown
	CMPQ BX, p_m(CX)
	JNE  unknown
	MOVL p_schedtick(CX), DX
	INCL DX
	MOVL DX, p_schedtick(CX)
	MOVL DX, slices+0(FP)
	MOVB $1, ok+4(FP)

unknown:
	RET
