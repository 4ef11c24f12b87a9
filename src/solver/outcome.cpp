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

Failure indefinite() {
  return {KSP_DIVERGED_INDEFINITE_MAT,
          text("the preconditioned matrix is indefinite: it has eigenvalues of both signs", forIndefinite)};
}

Failure singular() {
  return {KSP_DIVERGED_BREAKDOWN, "the matrix looks singular and the right-hand side is not in its range; attach the "
                                  "null space with MatSetNullSpace() and MatSetTransposeNullSpace()"};
}

Failure attainableAccuracy(double norm, bool hasNullSpace) {
  return {KSP_DIVERGED_BREAKDOWN,
          text("the residual stopped falling at ", norm, ", the accuracy that rounding allows; raise -ksp_rtol",
               hasNullSpace ? ", or check that the right-hand side is in the range of this singular matrix" : "")};
}

Failure givenBoundTooLow(double high, double provenHigh) {
  return {KSP_DIVERGED_DTOL, text("a cycle grew because the given upper bound, ", high, ", is too low; ",
                                  std::isfinite(provenHigh) ? text("raise it to ", provenHigh) : "raise it",
                                  " or drop -ksp_cjm_eigenvalues")};
}

Failure givenWeightsGrow() {
  return {KSP_DIVERGED_DTOL, "the given weights amplify some mode of this operator; change or drop -ksp_cjm_weights"};
}

Failure unstableOrdering() {
  return {KSP_DIVERGED_BREAKDOWN, "rounding errors swamped a cycle of this length in this order; drop "
                                  "-ksp_cjm_ordering or lower -ksp_cjm_cycle_length"};
}

Failure noDescent() {
  return {KSP_DIVERGED_BREAKDOWN, "the operator is not symmetric, and even the mildest sweep does not reduce the "
                                  "residual, as with a complex spectrum; try -ksp_type gmres or bcgs"};
}

Failure noUpperBound() {
  return {KSP_DIVERGED_BREAKDOWN, "cycles grew however far the upper bound was raised, so the preconditioner may be "
                                  "indefinite or not linear; try -ksp_type fgmres"};
}

Failure iterationLimit(Count needed) {
  if (needed == 0) return {KSP_DIVERGED_ITS, "the iteration limit was reached; raise -ksp_max_it"};
  return {KSP_DIVERGED_ITS, text("the iteration limit was reached, and the bounds predict about ", needed,
                                 " sweeps; raise -ksp_max_it, or try -ksp_type cg -pc_type cjm")};
}

} // namespace failures
} // namespace cjm
