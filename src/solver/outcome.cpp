#include "solver/outcome.hpp"

#include "support/text.hpp"

namespace cjm {

void Outcome::add(const Schedule &schedule) {
  sweeps += schedule.length();
  ++cycles;
  if (schedule.length() < longest) return;
  longest = schedule.length();
  kind = schedule.kind();
  ordering = schedule.ordering();
}

void Outcome::addCycleOnLevels(Count length) {
  sweeps += length;
  onLevels += length;
  ++cycles;
  ++combined;
}

void Outcome::fail(const Failure &failure) {
  reason = failure.reason;
  cause = failure.cause;
}

namespace failures {
namespace {

constexpr const char *forIndefinite = "; try -ksp_type minres or gmres";

} // namespace

Failure ofDefect(Defect defect) {
  const std::string row = defect.row >= 0 ? text("row ", defect.row, " of the matrix") : "the operator";
  if (defect.kind == Defect::notFinite)
    return {KSP_DIVERGED_NANORINF, row + " holds a NaN or an infinity; check the assembly"};
  if (defect.kind == Defect::failedPreconditioner)
    return {KSP_DIVERGED_PC_FAILED, "the preconditioner failed; try the default, -pc_type jacobi"};
  const char *fault = defect.kind == Defect::zeroDiagonal ? " has a zero or missing diagonal entry"
                                                          : " has a diagonal entry of the wrong sign";
  return {KSP_DIVERGED_INDEFINITE_MAT, row + fault + ", so the matrix is indefinite" + forIndefinite};
}

Failure notFiniteResidual() {
  return {KSP_DIVERGED_NANORINF,
          "the first residual holds a NaN or an infinity; check the right-hand side and the initial guess"};
}

Failure ofFault(Fault fault, const Belief &belief, double norm, double normOfB, bool hasNullSpace) {
  switch (fault) {
  case Fault::indefinite:
    return {KSP_DIVERGED_INDEFINITE_MAT,
            text("the preconditioned matrix is indefinite: it has eigenvalues of both signs", forIndefinite)};
  case Fault::singular:
    return {KSP_DIVERGED_BREAKDOWN,
            text("the matrix looks singular and the right-hand side is not in its range; ",
                 hasNullSpace ? "check that the null space is complete, and attach that of the transpose with "
                              : "attach the null space with MatSetNullSpace(), and that of the transpose with ",
                 "MatSetTransposeNullSpace()")};
  case Fault::boundTooLow:
    return {KSP_DIVERGED_DTOL,
            text("a cycle grew because the given upper bound, ", belief.spectrum.high, ", is too low; ",
                 std::isfinite(belief.provenHigh) ? text("raise it to ", belief.provenHigh) : "raise it",
                 " or drop -ksp_cjm_eigenvalues")};
  case Fault::weightsGrow:
    return {KSP_DIVERGED_DTOL, "the given weights amplify some mode of this operator; change or drop -ksp_cjm_weights"};
  case Fault::unstableOrdering:
    return {KSP_DIVERGED_BREAKDOWN, "rounding errors swamped a cycle of this length in this order; drop "
                                    "-ksp_cjm_ordering or lower -ksp_cjm_cycle_length"};
  case Fault::noDescent:
    return {KSP_DIVERGED_BREAKDOWN,
            "the operator is far from symmetric, and even single sweeps combined by BiCGStab do "
            "not reduce the residual; try -ksp_type gmres with a stronger preconditioner"};
  case Fault::noBound:
    return {KSP_DIVERGED_BREAKDOWN, "cycles grew however far the upper bound was raised, so the preconditioner may be "
                                    "indefinite or not linear; try -ksp_type fgmres"};
  case Fault::rounding:
    return {KSP_DIVERGED_BREAKDOWN,
            text("the residual stopped falling at ",
                 normOfB > 0 ? text(norm / normOfB, " times the right-hand side") : text(norm),
                 ", the accuracy that rounding allows; raise ", normOfB > 0 ? "-ksp_rtol" : "-ksp_atol",
                 hasNullSpace ? ", or check that the right-hand side is in the range of this singular matrix" : "")};
  case Fault::none:
    break;
  }
  return {};
}

Failure ofTest(KSPConvergedReason reason, Count sweeps) {
  if (reason == KSP_DIVERGED_DTOL && sweeps == 0)
    return {reason, "the convergence test refused the initial guess, whose residual is far larger than the right-hand "
                    "side; drop the guess or raise -ksp_divtol"};
  return {reason, text("the convergence test stopped the solve with ", KSPConvergedReasons[reason])};
}

Failure iterationLimit(Count needed) {
  if (needed == 0) return {KSP_DIVERGED_ITS, "the iteration limit was reached; raise -ksp_max_it"};
  return {KSP_DIVERGED_ITS,
          text("the iteration limit was reached, and the bounds predict about ", needed, " sweeps; raise -ksp_max_it")};
}

} // namespace failures
} // namespace cjm
