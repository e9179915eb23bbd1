//go:build !purego

// AVX2 twins of the kernels in kernel.go, four slots at a time. Places past a stay get a cap of 0.

#include "go_asm.h"
#include "textflag.h"

// Four lanes read at the right offset select a stay's last slot, or the slots up to it.
DATA lastLane<>+24(SB)/8, $-1
GLOBL lastLane<>(SB), RODATA|NOPTR, $56
DATA usedLanes<>+0(SB)/8, $-1
DATA usedLanes<>+8(SB)/8, $-1
DATA usedLanes<>+16(SB)/8, $-1
DATA usedLanes<>+24(SB)/8, $-1
GLOBL usedLanes<>(SB), RODATA|NOPTR, $56

// ROW points to at the table's value for index. AX holds the tables.
#define ROW(table, index, to) \
	MOVQ table(AX), to; \
	LEAQ (to)(index*8), to

// TOTALS leaves the sum of Y0's lanes in X0's low half, and that of Y1's in its high half.
#define TOTALS \
	VHADDPD      Y1, Y0, Y0; \
	VEXTRACTF128 $1, Y0, X1; \
	VADDPD       X1, X0, X0

// CAPS gives Y4 the caps of the first four slots, Y5 those of the middle and Y6 those of the last four, which begin
// at DX. BX holds the stay. It overwrites AX, CX and Y7.
#define CAPS \
	MOVL         stay_slots(BX), DX; \
	DECQ         DX; \
	MOVQ         DX, CX; \
	NOTQ         CX; \
	ANDQ         $3, CX; \
	ANDQ         $~3, DX; \
	VBROADCASTSD stay_maxKW(BX), Y5; \
	VBROADCASTSD stay_firstKW(BX), Y4; \
	VBLENDPD     $1, Y4, Y5, Y4; \
	VBROADCASTSD stay_lastKW(BX), Y6; \
	LEAQ         lastLane<>(SB), AX; \
	VMOVUPD      (AX)(CX*8), Y7; \
	VBLENDVPD    Y7, Y6, Y5, Y6; \
	LEAQ         usedLanes<>(SB), AX; \
	VANDPD       (AX)(CX*8), Y6, Y6

// SWEEP handles the four slots from CX on, whose caps are in Y4.
#define SWEEP \
	VSUBPD      (SI)(CX*8), Y2, Y7; \
	VMOVUPD     (R8)(CX*8), Y8; \
	VFMADD231PD (R10)(CX*8), Y8, Y7; \
	VMOVUPD     (R9)(CX*8), Y8; \
	VMULPD      Y8, Y7, Y7; \
	VMAXPD      Y3, Y7, Y7; \
	VCMPPD      $1, Y4, Y7, Y9; \
	VCMPPD      $1, Y7, Y3, Y10; \
	VMINPD      Y4, Y7, Y7; \
	VMOVUPD     Y7, (DI)(CX*8); \
	VANDPD      Y9, Y8, Y8; \
	VANDPD      Y10, Y8, Y8; \
	VMOVUPD     (R11)(CX*8), Y9; \
	VFMADD231PD Y9, Y7, Y0; \
	VFMADD231PD Y9, Y8, Y1

// func sweep(t *tables, s *stay, energyDual float64, prices, plan []float64) (kWh, slope float64)
TEXT ·sweep(SB), NOSPLIT, $0-88
	CMPB ·useAVX2(SB), $0
	JNE  vector
	JMP  ·sweepPortable(SB)

vector:
	MOVQ t+0(FP), AX
	MOVQ s+8(FP), BX
	MOVQ prices_base+24(FP), SI
	MOVQ plan_base+48(FP), DI
	MOVL stay_cell(BX), CX
	ROW(tables_weight, CX, R8)
	ROW(tables_gain, CX, R9)
	MOVL stay_offset(BX), CX
	ROW(tables_centre, CX, R10)
	MOVL stay_first(BX), CX
	ROW(tables_hours, CX, R11)

	CAPS

	VBROADCASTSD energyDual+16(FP), Y2
	VXORPD       Y0, Y0, Y0
	VXORPD       Y1, Y1, Y1
	VXORPD       Y3, Y3, Y3
	XORL         CX, CX
	TESTQ        DX, DX
	JEQ          last

middle:
	SWEEP
	VMOVAPD Y5, Y4
	ADDQ    $4, CX
	CMPQ    CX, DX
	JLT     middle

last:
	VMINPD Y6, Y4, Y4
	SWEEP
	TOTALS
	VMOVLPD X0, kWh+72(FP)
	VMOVHPD X0, slope+80(FP)
	VZEROUPPER
	RET

// func advance(t *tables, s *stay, anchorWeight float64, plan, load []float64) (moved float64)
TEXT ·advance(SB), NOSPLIT, $0-80
	CMPB ·useAVX2(SB), $0
	JNE  vector
	JMP  ·advancePortable(SB)

vector:
	MOVQ t+0(FP), AX
	MOVQ s+8(FP), BX
	MOVQ plan_base+24(FP), DI
	MOVQ load_base+48(FP), SI
	MOVL stay_cell(BX), CX
	ROW(tables_weight, CX, R8)
	MOVL stay_offset(BX), CX
	ROW(tables_anchor, CX, R9)
	ROW(tables_centre, CX, R10)
	MOVL stay_first(BX), CX
	ROW(tables_hours, CX, R11)
	MOVL stay_slots(BX), DX

	VBROADCASTSD anchorWeight+16(FP), Y2
	VXORPD       Y0, Y0, Y0
	XORL         CX, CX

slots:
	VMOVUPD     (DI)(CX*8), Y3      // plan
	VADDPD      (SI)(CX*8), Y3, Y4
	VMOVUPD     Y4, (SI)(CX*8)
	VSUBPD      (R10)(CX*8), Y3, Y5 // plan - centre
	VMULPD      (R8)(CX*8), Y5, Y6
	VMULPD      (R11)(CX*8), Y5, Y7
	VFMADD231PD Y6, Y7, Y0
	VADDPD      Y5, Y3, Y3          // reflected
	VSUBPD      (R9)(CX*8), Y3, Y4
	VFNMADD231PD Y2, Y4, Y3
	VMOVUPD     Y3, (R10)(CX*8)
	ADDQ        $4, CX
	CMPQ        CX, DX
	JLT         slots

	VMOVAPD Y0, Y1
	TOTALS
	VMOVLPD X0, moved+72(FP)
	VZEROUPPER
	RET

// func rest(t *tables, s *stay, plan, load, travel []float64)
TEXT ·rest(SB), NOSPLIT, $0-88
	CMPB ·useAVX2(SB), $0
	JNE  vector
	JMP  ·restPortable(SB)

vector:
	MOVQ t+0(FP), AX
	MOVQ s+8(FP), BX
	MOVQ plan_base+16(FP), DI
	MOVQ load_base+40(FP), SI
	MOVQ travel_base+64(FP), R8
	MOVL stay_offset(BX), CX
	ROW(tables_anchor, CX, R9)
	ROW(tables_centre, CX, R10)
	MOVL stay_slots(BX), DX
	XORL CX, CX

slots:
	VMOVUPD     (DI)(CX*8), Y3
	VMOVUPD     Y3, (R10)(CX*8)
	VADDPD      (SI)(CX*8), Y3, Y4
	VMOVUPD     Y4, (SI)(CX*8)
	VSUBPD      (R9)(CX*8), Y3, Y3
	VFMADD213PD (R8)(CX*8), Y3, Y3
	VMOVUPD     Y3, (R8)(CX*8)
	ADDQ        $4, CX
	CMPQ        CX, DX
	JLT         slots

	VZEROUPPER
	RET

// MEASURE handles the four slots from CX on. Y0 and Y1 add up energy and cost, Y12 and Y13 free hours and their worth.
#define MEASURE \
	VMOVUPD     (DI)(CX*8), Y7; \
	VMOVUPD     (R11)(CX*8), Y8; \
	VCMPPD      $1, Y4, Y7, Y9; \
	VCMPPD      $1, Y7, Y3, Y10; \
	VANDPD      Y9, Y10, Y9; \
	VANDPD      Y8, Y9, Y9; \
	VADDPD      Y9, Y12, Y12; \
	VMOVUPD     (SI)(CX*8), Y10; \
	VSUBPD      (R8)(CX*8), Y10, Y11; \
	VFMADD231PD Y2, Y7, Y10; \
	VFMADD231PD Y9, Y10, Y13; \
	VMULPD      (R9)(CX*8), Y7, Y7; \
	VMOVUPD     Y7, (DI)(CX*8); \
	VMULPD      Y7, Y8, Y8; \
	VADDPD      Y8, Y0, Y0; \
	VFMADD231PD Y14, Y7, Y11; \
	VFMADD231PD Y8, Y11, Y1

DATA half<>+0(SB)/8, $0.5
GLOBL half<>(SB), RODATA|NOPTR, $8

// func measure(t *tables, s *stay, wear float64, prices []float64, sums *planSums)
TEXT ·measure(SB), NOSPLIT, $0-56
	CMPB ·useAVX2(SB), $0
	JNE  vector
	JMP  ·measurePortable(SB)

vector:
	MOVQ t+0(FP), AX
	MOVQ s+8(FP), BX
	MOVQ prices_base+24(FP), SI
	MOVL stay_cell(BX), CX
	ROW(tables_limitPrice, CX, R8)
	ROW(tables_scale, CX, R9)
	MOVL stay_offset(BX), CX
	ROW(tables_centre, CX, DI)
	MOVL stay_first(BX), CX
	ROW(tables_hours, CX, R11)
	CAPS

	VBROADCASTSD wear+16(FP), Y2
	VBROADCASTSD half<>(SB), Y14
	VMULPD       Y2, Y14, Y14
	VXORPD       Y0, Y0, Y0
	VXORPD       Y1, Y1, Y1
	VXORPD       Y3, Y3, Y3
	VXORPD       Y12, Y12, Y12
	VXORPD       Y13, Y13, Y13
	XORL  CX, CX
	TESTQ DX, DX
	JEQ   last

middle:
	MEASURE
	VMOVAPD Y5, Y4
	ADDQ    $4, CX
	CMPQ    CX, DX
	JLT     middle

last:
	VMINPD Y6, Y4, Y4
	MEASURE
	MOVQ    sums+48(FP), DI
	TOTALS
	VMOVUPD X0, planSums_kWh(DI)
	VMOVAPD Y12, Y0
	VMOVAPD Y13, Y1
	TOTALS
	VMOVUPD X0, planSums_freeHours(DI)
	VZEROUPPER
	RET

// RELAX handles the four slots from CX on, and adds their cost to Y0.
#define RELAX \
	VSUBPD      (SI)(CX*8), Y2, Y7; \
	VMAXPD      Y3, Y7, Y7; \
	VMULPD      Y12, Y7, Y8; \
	VMINPD      Y4, Y8, Y8; \
	VFMSUB231PD Y14, Y8, Y7; \
	VMULPD      (R11)(CX*8), Y8, Y8; \
	VFMADD231PD Y8, Y7, Y0

// func relax(t *tables, s *stay, energyDual, wear, gain float64, prices []float64) (cost float64)
TEXT ·relax(SB), NOSPLIT, $0-72
	CMPB ·useAVX2(SB), $0
	JNE  vector
	JMP  ·relaxPortable(SB)

vector:
	MOVQ t+0(FP), AX
	MOVQ s+8(FP), BX
	MOVQ prices_base+40(FP), SI
	MOVL stay_first(BX), CX
	ROW(tables_hours, CX, R11)
	CAPS

	VBROADCASTSD energyDual+16(FP), Y2
	VBROADCASTSD wear+24(FP), Y14
	VBROADCASTSD half<>(SB), Y12
	VMULPD       Y12, Y14, Y14
	VBROADCASTSD gain+32(FP), Y12
	VXORPD       Y0, Y0, Y0
	VXORPD       Y3, Y3, Y3
	XORL  CX, CX
	TESTQ DX, DX
	JEQ   last

middle:
	RELAX
	VMOVAPD Y5, Y4
	ADDQ    $4, CX
	CMPQ    CX, DX
	JLT     middle

last:
	VMINPD Y6, Y4, Y4
	RELAX
	VMOVAPD Y0, Y1
	TOTALS
	VMOVLPD X0, cost+64(FP)
	VZEROUPPER
	RET
