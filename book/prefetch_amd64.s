//go:build !purego

#include "textflag.h"

// func prefetchEach(array unsafe.Pointer, size uintptr, elements []uint32)
TEXT ·prefetchEach(SB), NOSPLIT, $0-40
	MOVQ  array+0(FP), AX
	MOVQ  size+8(FP), BX
	MOVQ  elements_base+16(FP), SI
	MOVQ  elements_len+24(FP), CX
	TESTQ CX, CX
	JZ    done

loop:
	MOVL       (SI), DX
	IMULQ      BX, DX
	PREFETCHT0 (AX)(DX*1)
	ADDQ       $4, SI
	DECQ       CX
	JNZ        loop

done:
	RET
