/* The Chebyshev-Jacobi method for PETSc: a solver and smoother (KSPCJM), a polynomial preconditioner (PCCJM), one on
   coarse levels (PCCJMMG), and an AIJ matrix with fast products (MATAIJCJM).

   Throughout, kappa is an eigenvalue of D^-1 A, where D^-1 is the preconditioner (Jacobi by default). A setter has no
   effect on an object of another type, and a KSP's or PC's getter is an error there. Any output argument may be
   NULL. Where PETSc is built for debugging, a setter checks that the ranks agree on its arguments. */
#ifndef PETSCCJM_H
#define PETSCCJM_H

#include <petscksp.h>

#if defined(__cplusplus)
#define PETSCCJM_EXTERN extern "C" __attribute__((visibility("default")))
#else
#define PETSCCJM_EXTERN extern __attribute__((visibility("default")))
#endif

/*MC
  KSPCJM - Jacobi sweeps with Chebyshev's weights, as a solver and as a multigrid smoother

  Options Database Keys:
+ -ksp_type cjm           - the solver
- -mg_levels_ksp_type cjm - the smoother, whose degree is -mg_levels_ksp_max_it

  Notes:
  The KSP finds its own bounds on kappa, and the fastest form in which to sweep the matrix. Where the bounds are known
  it runs cycles of a predicted length, with no inner product inside one. Where the lower bound is not, or a cycle falls
  short, it combines short cycles by a Krylov method. Where that is predicted to be faster, it puts coarse levels under
  cycles of 26 sweeps; see KSPCJMSetLevels(). Only the matrix's own MatMult() decides convergence, and for
  MATAIJCJM that is AIJ's. Where the user sets no limit and a tolerance is tested, the limit is 1000000.

  An iteration is one sweep. Monitors and the convergence test run between cycles, so they see the count jump. With
  KSP_NORM_NONE, and as a smoother, the KSP applies one fixed polynomial whose degree is the iteration limit.

  The PC is the D^-1 of a sweep, on the left only. It is Jacobi unless the options or the program choose another.

  After KSPSetComputeSingularValues(), KSPComputeExtremeSingularValues() returns the bounds of KSPCJMGetBounds().

  Level: beginner

.seealso: PCCJM, MATAIJCJM, KSPCJMGetBounds(), KSPCJMSetEigenvalues(), KSPCJMSetPrecision(), KSPCHEBYSHEV
M*/
#define KSPCJM "cjm"

/*MC
  PCCJM - A fixed Chebyshev polynomial in D^-1 A, where D is the diagonal

  Options Database Key:
. -pc_type cjm - for CG, GMRES and the like

  Notes:
  An application is a number of sweeps from zero, with no inner product. In full precision, which is the default, it is
  linear, has a transpose, and is symmetric positive definite where A is. While it is reused it keeps the old matrix,
  unless it has the generic sweeper, which holds no copy.

  Level: beginner

.seealso: KSPCJM, PCCJMSetDegree(), PCCJMSetEigenvalues(), PCCJMSetPrecision(), PCCJMSetSweeper()
M*/
#define PCCJM "cjm"

/*MC
  PCCJMMG - One cycle on coarse levels, with Chebyshev-Jacobi sweeps on each

  Options Database Key:
. -pc_type cjmmg - for CG, GMRES and the like

  Notes:
  The levels come from the entries of the preconditioning matrix alone, with or without a DM. They suit diffusion with
  one unknown a point, on any geometry. Where none can be built this is PCCJM, and PCView() says why.

  In full precision, which is the default, an application is linear, has a transpose, and is symmetric positive definite
  where A is. PCCJM's functions and options serve this type too: the precision and the sweeper are those of the levels,
  and the degree and the eigenvalues those of the polynomial that stands in for them. The solver of the last level
  takes options with the prefix cjm_coarse_.

  Level: beginner

.seealso: PCCJM, KSPCJM, PCCJMSetPrecision(), PCGAMG, PCHYPRE
M*/
#define PCCJMMG "cjmmg"

/*MC
  MATAIJCJM - An AIJ matrix whose products with vectors use the stencil kernels

  Options Database Keys:
+ -dm_mat_type aijcjm - for a DM's matrices and interpolations, and so for every level of PCMG
- -mat_type aijcjm    - for a matrix that calls MatSetFromOptions()

  Notes:
  It is MATSEQAIJCJM on one rank and MATMPIAIJCJM on several. From its first assembly MatGetType() answers MATSEQAIJ or
  MATMPIAIJ, so every part of PETSc takes it for AIJ. Its duplicates, and its sparse products with other matrices, have
  the fast products too.

  It uses AIJ's own product where its rows lie on no grid or in the program's own arrays. A product drops no entry, and
  changes none by more than a few units in its last place. It sees a write to the array of MatSeqAIJGetArray() only
  after MatSeqAIJRestoreArray().

  Level: intermediate

.seealso: KSPCJM, MATAIJ, MatConvert(), MatCJMSetFastProducts()
M*/
#define MATAIJCJM "aijcjm"
#define MATSEQAIJCJM "seqaijcjm"
#define MATMPIAIJCJM "mpiaijcjm"

/* NOLINTBEGIN(modernize-use-using,modernize-redundant-void-arg): this header is C */

/*E
  KSPCJMBoundsType - Where the bounds on kappa come from

  Values:
+ KSP_CJM_BOUNDS_AUTO       - von Neumann where it holds, else adaptive, or SLEPc where the entries cannot be read
. KSP_CJM_BOUNDS_VONNEUMANN - the symbol of a constant stencil
. KSP_CJM_BOUNDS_SLEPC      - an eigensolver
. KSP_CJM_BOUNDS_ADAPTIVE   - a proven upper bound, and a lower one learned during the solve
- KSP_CJM_BOUNDS_USER       - KSPCJMSetEigenvalues(); reported by KSPCJMGetBounds(), and cannot be set

  Level: intermediate
E*/
typedef enum {
  KSP_CJM_BOUNDS_AUTO = 0,
  KSP_CJM_BOUNDS_VONNEUMANN = 1,
  KSP_CJM_BOUNDS_SLEPC = 2,
  KSP_CJM_BOUNDS_ADAPTIVE = 3,
  KSP_CJM_BOUNDS_USER = 4
} KSPCJMBoundsType;

/*E
  KSPCJMOrdering - The order of the weights in a cycle, which decides how rounding errors grow

  Values:
+ KSP_CJM_ORDERING_AUTO    - SRJ, or Lebedev where SRJ is too inexact or too costly
. KSP_CJM_ORDERING_SRJ     - the greedy order of scheduled relaxation Jacobi
. KSP_CJM_ORDERING_LEBEDEV - the order of Lebedev and Finogenov
- KSP_CJM_ORDERING_NATURAL - largest weight first; unstable in long cycles

  Level: advanced
E*/
typedef enum {
  KSP_CJM_ORDERING_AUTO = 0,
  KSP_CJM_ORDERING_SRJ = 1,
  KSP_CJM_ORDERING_LEBEDEV = 2,
  KSP_CJM_ORDERING_NATURAL = 3
} KSPCJMOrdering;

/*E
  KSPCJMKind - The polynomial whose roots give the weights

  Values:
+ KSP_CJM_KIND_FIRST      - Chebyshev's of the first kind
. KSP_CJM_KIND_FOURTH     - Chebyshev's of the fourth kind, a smoother that needs no lower bound
- KSP_CJM_KIND_OPT_FOURTH - Lottes's optimised fourth kind

  Level: intermediate
E*/
typedef enum { KSP_CJM_KIND_FIRST = 0, KSP_CJM_KIND_FOURTH = 1, KSP_CJM_KIND_OPT_FOURTH = 2 } KSPCJMKind;

/*E
  KSPCJMSweeper - The form in which the matrix is swept

  Values:
+ KSP_CJM_SWEEPER_AUTO     - the one that can serve at the least cost
. KSP_CJM_SWEEPER_STENCIL  - a few constant stencils on a grid; reads no matrix
. KSP_CJM_SWEEPER_VARIABLE - a stencil whose values vary; reads values but no indices
. KSP_CJM_SWEEPER_SPARSE   - a vector-friendly copy of any assembled matrix
- KSP_CJM_SWEEPER_GENERIC  - MatMult() and PCApply()

  Level: advanced
E*/
typedef enum {
  KSP_CJM_SWEEPER_AUTO = 0,
  KSP_CJM_SWEEPER_STENCIL = 1,
  KSP_CJM_SWEEPER_VARIABLE = 2,
  KSP_CJM_SWEEPER_SPARSE = 3,
  KSP_CJM_SWEEPER_GENERIC = 4
} KSPCJMSweeper;

/*E
  KSPCJMPrecision - The precision of the sweeps

  Values:
+ KSP_CJM_PRECISION_FULL  - PetscScalar
. KSP_CJM_PRECISION_MIXED - float sweeps, on full-precision vectors and residuals
- KSP_CJM_PRECISION_AUTO  - mixed in a solver that tests its tolerance, where float pays; full elsewhere

  Level: intermediate
E*/
typedef enum { KSP_CJM_PRECISION_FULL = 0, KSP_CJM_PRECISION_MIXED = 1, KSP_CJM_PRECISION_AUTO = 2 } KSPCJMPrecision;

/*@C
  CJMInitializePackage - Registers KSPCJM, PCCJM, PCCJMMG and MATAIJCJM

  Not Collective

  Note:
  Call it after PetscInitialize() in a program that links the library. -dll_append calls it for you.

  Level: beginner
@*/
PETSCCJM_EXTERN PetscErrorCode CJMInitializePackage(void);

/* NOLINTEND(modernize-use-using,modernize-redundant-void-arg) */

/*@
  KSPCJMSetBoundsType - Chooses where the bounds on kappa come from
  KSPCJMGetBoundsType - Returns that choice

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_bounds_type <auto,vonneumann,slepc,adaptive> - default auto

  Note:
  Bounds given with KSPCJMSetEigenvalues() take precedence.

  Level: intermediate
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetBoundsType(KSP ksp, KSPCJMBoundsType type);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetBoundsType(KSP ksp, KSPCJMBoundsType *type);

/*@
  KSPCJMSetEigenvalues - Gives your own bounds on kappa, 0 < min <= max <= 1e150
  KSPCJMGetEigenvalues - Returns your bounds, or those of KSPCJMGetBounds() if you gave none

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_eigenvalues <min,max> - the bounds

  Notes:
  The order is the option's, and the reverse of KSPChebyshevSetEigenvalues(). PETSC_DECIDE for both withdraws them.
  For a negative spectrum give the magnitudes.

  Level: intermediate
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetEigenvalues(KSP ksp, PetscReal min, PetscReal max);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetEigenvalues(KSP ksp, PetscReal *min, PetscReal *max);

/*@
  KSPCJMSetOrdering - Chooses the order of the weights in a cycle
  KSPCJMGetOrdering - Returns that choice

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_ordering <auto,srj,lebedev,natural> - default auto

  Level: advanced
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetOrdering(KSP ksp, KSPCJMOrdering ordering);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetOrdering(KSP ksp, KSPCJMOrdering *ordering);

/*@
  KSPCJMSetLevels - Asks for up to so many levels
  KSPCJMGetLevels - Returns that number

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_levels <n> - at least 1; the default, PETSC_DECIDE, adds coarse levels where they are predicted to be faster

  Notes:
  With 1 the solver is the Chebyshev-Jacobi method alone. It is also that, whatever this number, once it is given a
  source of bounds, eigenvalues, a kind, an ordering, a cycle length or weights, or is to monitor every sweep.
  KSPView() shows the levels that the last solve had, and why.

  Level: intermediate
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetLevels(KSP ksp, PetscInt levels);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetLevels(KSP ksp, PetscInt *levels);

/*@
  KSPCJMSetCycleLength - Fixes the number of sweeps in a cycle
  KSPCJMGetCycleLength - Returns that number

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_cycle_length <M> - at least 1; the default, PETSC_DECIDE, derives it from the tolerance

  Level: advanced
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetCycleLength(KSP ksp, PetscInt length);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetCycleLength(KSP ksp, PetscInt *length);

/*@C
  KSPCJMSetWeights - Gives a scheduled relaxation Jacobi scheme to use in place of Chebyshev's weights
  KSPCJMGetWeights - Returns that scheme, in arrays that the KSP owns

  Logically Collective; the getter is Not Collective

  Input Parameters:
+ ksp     - the solver
. count   - the number of distinct weights, at most 10000; 0 withdraws the scheme
. weights - positive weights, which are copied
- repeats - how often a cycle uses each, at most 32768 in all; NULL for once

  Options Database Keys:
+ -ksp_cjm_weights <w,...> - the weights; one weight is damped Jacobi
- -ksp_cjm_repeats <q,...> - their repeats

  Level: advanced
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetWeights(KSP ksp, PetscInt count, const PetscReal weights[],
                                                const PetscInt repeats[]);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetWeights(KSP ksp, PetscInt *count, const PetscReal *weights[],
                                                const PetscInt *repeats[]);

/*@
  KSPCJMSetKind - Chooses the polynomial
  KSPCJMGetKind - Returns that choice

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_kind <first,fourth,opt_fourth> - default first

  Level: intermediate
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetKind(KSP ksp, KSPCJMKind kind);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetKind(KSP ksp, KSPCJMKind *kind);

/*@
  KSPCJMSetSmoother - Makes the KSP a smoother: one fixed polynomial that damps the upper spectrum only
  KSPCJMGetSmoother - Returns whether it is one

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_smoother <bool> - default true on the levels of PCMG and PCGAMG above the coarsest

  Note:
  The degree is the KSP's iteration limit.

  Level: intermediate
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetSmoother(KSP ksp, PetscBool smoother);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetSmoother(KSP ksp, PetscBool *smoother);

/*@
  KSPCJMSetSmoothingRange - Sets the part of the spectrum that a smoother damps, as fractions of the upper bound
  KSPCJMGetSmoothingRange - Returns those fractions

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_smoothing_range <low,high> - 0 < low <= high <= 100; PETSC_DECIDE for both, the default, follows A

  Level: advanced
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetSmoothingRange(KSP ksp, PetscReal low, PetscReal high);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetSmoothingRange(KSP ksp, PetscReal *low, PetscReal *high);

/*@
  KSPCJMSetSweeper - Pins the sweeper; set-up fails if it cannot serve the operator
  KSPCJMGetSweeper - Returns that choice; KSPView() shows the sweeper in use

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_sweeper <auto,stencil,variable,sparse,generic> - default auto

  Level: advanced
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetSweeper(KSP ksp, KSPCJMSweeper sweeper);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetSweeper(KSP ksp, KSPCJMSweeper *sweeper);

/*@
  KSPCJMSetStencilTolerance - Sets the most by which a sweeper's rows may differ from the matrix's, relative to the
  diagonal
  KSPCJMGetStencilTolerance - Returns that limit

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_stencil_tolerance <delta> - in [0, 1); default 1e-7; 0 is bit for bit

  Note:
  The difference is also kept under a thousandth of the lower bound. Convergence is always judged by the matrix itself.

  Level: advanced
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetStencilTolerance(KSP ksp, PetscReal delta);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetStencilTolerance(KSP ksp, PetscReal *delta);

/*@
  KSPCJMSetPrecision - Chooses the precision of the sweeps
  KSPCJMGetPrecision - Returns that choice

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_precision <full,mixed,auto> - default auto

  Notes:
  A solver reaches the same tolerance in any precision, and returns to full where float makes no progress. A smoother
  sweeps in float only if it is asked for mixed, and is then linear only to float's rounding. The generic sweeper always
  uses full precision.

  Level: intermediate
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetPrecision(KSP ksp, KSPCJMPrecision precision);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetPrecision(KSP ksp, KSPCJMPrecision *precision);

/*@
  KSPCJMSetMonitorSweeps - Calls the KSP's monitors after every sweep, not only at the ends of cycles
  KSPCJMGetMonitorSweeps - Returns that choice

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_monitor_sweeps <bool> - default false

  Note:
  This is slow, and meant for plots. KSPBuildSolution() gives the monitor the mid-cycle iterate, which is no
  approximation to the solution.

  Level: advanced
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetMonitorSweeps(KSP ksp, PetscBool monitor);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetMonitorSweeps(KSP ksp, PetscBool *monitor);

/*@
  KSPCJMSetProgress - Shows a progress bar with the time left on the first rank's stderr
  KSPCJMGetProgress - Returns that choice

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -ksp_cjm_progress <bool> - default false

  Level: beginner
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMSetProgress(KSP ksp, PetscBool progress);
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetProgress(KSP ksp, PetscBool *progress);

/*@
  KSPCJMGetBounds - Returns the bounds on kappa that are in use, with any correction that a solve made, and their source

  Not Collective

  Notes:
  Before KSPSetUp() the bounds are 0 and the source is KSP_CJM_BOUNDS_AUTO. A smoother gives the interval that it damps.
  A lower bound that is learned is an estimate, and depends on the modes that the right-hand sides have held.
  One that only the coarse levels know is usually within a factor of two.

  Level: intermediate
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetBounds(KSP ksp, PetscReal *min, PetscReal *max, KSPCJMBoundsType *source);

/*@
  KSPCJMGetPredictedSweeps - Returns the sweeps that the bounds in use predict

  Not Collective

  Note:
  After a solve this is for the reduction that the solve was asked for, before one for the relative tolerance. For a
  fixed polynomial it is the degree, and after a solve on levels it follows from what their cycles gained.

  Level: intermediate
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetPredictedSweeps(KSP ksp, PetscInt *sweeps);

/*@
  KSPCJMGetSORWeight - Returns the weight for SOR that the lower bound in use implies

  Not Collective

  Note:
  This is the limit of the geometric mean of the weights on [min, 2 - min], and Young's optimal weight for a
  consistently ordered matrix. Call it after KSPSetUp(), or after a solve where the lower bound is learned.

  Level: advanced
@*/
PETSCCJM_EXTERN PetscErrorCode KSPCJMGetSORWeight(KSP ksp, PetscReal *omega);

/*@
  PCCJMSetDegree - Sets the number of sweeps from zero in one application, which takes one product fewer
  PCCJMGetDegree - Returns the degree; PETSC_DECIDE until PCSetUp() has chosen one

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -pc_cjm_degree <k> - from 1 to 100000; the default, PETSC_DECIDE, follows the cost of a sweep

  Level: beginner
@*/
PETSCCJM_EXTERN PetscErrorCode PCCJMSetDegree(PC pc, PetscInt degree);
PETSCCJM_EXTERN PetscErrorCode PCCJMGetDegree(PC pc, PetscInt *degree);

/*@
  PCCJMSetEigenvalues - Gives the interval of the preconditioner's polynomial, 0 < min <= max <= 1e150
  PCCJMGetEigenvalues - Returns the interval; 0 until it is given or PCSetUp() has chosen one

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -pc_cjm_eigenvalues <min,max> - the interval

  Note:
  The preconditioner is positive definite only if max bounds kappa. PETSC_DECIDE for both withdraws the interval.

  Level: intermediate
@*/
PETSCCJM_EXTERN PetscErrorCode PCCJMSetEigenvalues(PC pc, PetscReal min, PetscReal max);
PETSCCJM_EXTERN PetscErrorCode PCCJMGetEigenvalues(PC pc, PetscReal *min, PetscReal *max);

/*@
  PCCJMSetPrecision - Chooses the precision of the preconditioner's sweeps
  PCCJMGetPrecision - Returns that choice

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -pc_cjm_precision <full,mixed,auto> - default auto, which here means full

  Note:
  With mixed the preconditioner is linear only to float's rounding. For a tight tolerance use a flexible method, such as
  KSPFGMRES.

  Level: intermediate
@*/
PETSCCJM_EXTERN PetscErrorCode PCCJMSetPrecision(PC pc, KSPCJMPrecision precision);
PETSCCJM_EXTERN PetscErrorCode PCCJMGetPrecision(PC pc, KSPCJMPrecision *precision);

/*@
  PCCJMSetSweeper - Pins the preconditioner's sweeper; set-up fails if it cannot serve the operator
  PCCJMGetSweeper - Returns that choice; PCView() shows the sweeper in use

  Logically Collective; the getter is Not Collective

  Options Database Key:
. -pc_cjm_sweeper <auto,stencil,variable,sparse,generic> - default auto

  Level: advanced
@*/
PETSCCJM_EXTERN PetscErrorCode PCCJMSetSweeper(PC pc, KSPCJMSweeper sweeper);
PETSCCJM_EXTERN PetscErrorCode PCCJMGetSweeper(PC pc, KSPCJMSweeper *sweeper);

/*@
  MatCJMSetFastProducts - Turns an AIJ matrix into MATAIJCJM where it stands, or back into plain AIJ
  MatCJMGetFastProducts - Returns whether MatMult() is that of MATAIJCJM; false for any other type

  Logically Collective; the getter is Not Collective

  Note:
  The entries stay, and so does an operation from MatSetOperation(). MatConvert() and MatSetType() with MATAIJ do not
  turn the fast products off, since the matrix has that name already.

  Level: advanced
@*/
PETSCCJM_EXTERN PetscErrorCode MatCJMSetFastProducts(Mat matrix, PetscBool fast);
PETSCCJM_EXTERN PetscErrorCode MatCJMGetFastProducts(Mat matrix, PetscBool *fast);

#endif
