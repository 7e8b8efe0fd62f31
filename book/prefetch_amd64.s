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

// func prefetchWays(s *Store, requests *request, buckets []uint32)
//
// It has no branch that depends on a request, so the walks of many requests overlap. A wrong guess only wastes a fetch:
// where a way is missing, it leads through the empty node and leaf with number 0.
TEXT ·prefetchWays(SB), NOSPLIT, $0-40
	MOVQ s+0(FP), R8
	MOVQ requests+8(FP), SI
	MOVQ buckets_base+16(FP), DI
	MOVQ buckets_len+24(FP), R9
	MOVQ Store_orders(R8), R10
	MOVQ (Store_prices+priceTrie_nodes)(R8), R11
	MOVQ Store_books(R8), R12
	MOVQ (Store_index+index_buckets)(R8), R13
	MOVQ Store_anyBook(R8), R14

loop:
	// The symbol, side and price: the request's own in an entry, and otherwise those of its bucket's first order.
	MOVL    (DI), AX
	MOVL    (R13)(AX*4), CX
	SHLQ    $6, CX
	MOVWLZX order_symbol(R10)(CX*1), BX
	MOVL    order_side(R10)(CX*1), DX
	MOVL    order_price(R10)(CX*1), AX
	MOVWLZX request_Symbol(SI), R15
	CMPB    request_Kind(SI), $const_enterRequest
	CMOVLEQ R15, BX
	CMOVLEQ (request_Order+Order_Side)(SI), DX
	CMOVLEQ (request_Order+Order_Price)(SI), AX

	// The book, or any book for a symbol that has none, and the side's ladder.
	XORL       R15, R15
	CMPQ       BX, (Store_books+8)(R8)
	CMOVLCC    R15, BX
	MOVQ       (R12)(BX*8), BX
	TESTQ      BX, BX
	CMOVQEQ    R14, BX
	PREFETCHT0 (BX)
	PREFETCHT0 64(BX)
	PREFETCHT0 (Book_ladders+ladder__size+ladder_away)(BX)
	ANDL       $1, DX
	SHLL       $6, DX
	LEAQ       Book_ladders(BX)(DX*1), BX

	// The way down the trie; see Store.tryLink.
	ADDL       AX, AX
	MULQ       (ladder_step+divisor_inverse)(BX)
	XORL       ladder_flip(BX), DX
	IMUL3L     $node__size, ladder_near(BX), CX
	ADDQ       R11, CX
	PREFETCHT0 (CX)
	MOVL       DX, AX
	SHRL       $const_nearShift, AX
	ANDL       $const_nodeMask, AX
	IMUL3L     $node__size, node_children(CX)(AX*4), CX
	ADDQ       R11, CX
	PREFETCHT0 (CX)
	MOVL       DX, AX
	SHRL       $const_twigShift, AX
	ANDL       $const_nodeMask, AX
	MOVL       node_children(CX)(AX*4), CX
	SHLQ       $4, CX
	MOVQ       (Store_prices+priceTrie_leaves)(R8), AX
	PREFETCHT0 (AX)(CX*1)
	ANDL       $const_leafMask, DX
	LEAQ       (DX)(CX*2), CX
	SHLQ       $4, CX
	ADDQ       (Store_prices+priceTrie_levels)(R8), CX
	PREFETCHT0 (CX)

	ADDQ $request__size, SI
	ADDQ $4, DI
	DECQ R9
	JNZ  loop
	RET
