//go:build !purego

#include "textflag.h"

// func prefetchEach(table unsafe.Pointer, places []uint32)
TEXT ·prefetchEach(SB), NOSPLIT, $0-32
	MOVQ table+0(FP), AX
	MOVQ places_base+8(FP), SI
	MOVQ places_len+16(FP), CX
	LEAQ (SI)(CX*4), SI
	NEGQ CX
	JZ   done

loop:
	MOVL       (SI)(CX*4), DX
	PREFETCHT0 (AX)(DX*4)
	INCQ       CX
	JNZ        loop

done:
	RET

// func prefetchThrough(orders, table unsafe.Pointer, places []uint32)
TEXT ·prefetchThrough(SB), NOSPLIT, $0-40
	MOVQ orders+0(FP), BX
	MOVQ table+8(FP), AX
	MOVQ places_base+16(FP), SI
	MOVQ places_len+24(FP), CX
	LEAQ (SI)(CX*4), SI
	NEGQ CX
	JZ   done

loop:
	MOVL       (SI)(CX*4), DX
	MOVL       (AX)(DX*4), DX
	SHLQ       $6, DX
	PREFETCHT0 (BX)(DX*1)
	INCQ       CX
	JNZ        loop

done:
	RET
