//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// func locate(x *index, first *OrderID, apart uintptr, buckets []uint32)
TEXT ·locate(SB), NOSPLIT, $0-48
	MOVQ x+0(FP), AX
	MOVQ index_buckets(AX), BX
	MOVQ index_seed(AX), R8
	MOVL index_size(AX), R9
	MOVL index_mask(AX), R10
	MOVL R10, R11
	SHRL $1, R11
	MOVQ $const_hashFactor, R12
	MOVQ first+8(FP), SI
	MOVQ apart+16(FP), R13
	MOVQ buckets_base+24(FP), DI
	MOVQ buckets_len+32(FP), CX
	LEAQ (DI)(CX*4), DI
	NEGQ CX
	JZ   done

loop:
	// index.hash
	MOVQ  (SI), AX
	XORQ  R8, AX
	MULQ  R12
	XORQ  DX, AX
	IMULQ R12, AX
	SHRQ  $32, AX

	// index.bucket
	MOVL    AX, DX
	ANDL    R10, AX
	ANDL    R11, DX
	CMPL    AX, R9
	CMOVLCC DX, AX

	MOVL       AX, (DI)(CX*4)
	PREFETCHT0 (BX)(AX*4)

	// A batch is read once, so it is fetched in a way that does not push the book out of the cache.
	PREFETCHNTA 2048(SI)
	ADDQ        R13, SI
	INCQ        CX
	JNZ         loop

done:
	RET

// func prefetchHeads(orders *order, table *slot, buckets []uint32)
TEXT ·prefetchHeads(SB), NOSPLIT, $0-40
	MOVQ orders+0(FP), BX
	MOVQ table+8(FP), AX
	MOVQ buckets_base+16(FP), SI
	MOVQ buckets_len+24(FP), CX
	LEAQ (SI)(CX*4), SI
	NEGQ CX
	JZ   done

loop:
	MOVL       (SI)(CX*4), DX
	MOVL       (AX)(DX*4), DX
	IMUL3Q     $order__size, DX, DX
	PREFETCHT0 (BX)(DX*1)
	INCQ       CX
	JNZ        loop

done:
	RET
