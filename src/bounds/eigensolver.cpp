#include "bounds/eigensolver.hpp"

#if CJM_HAVE_SLEPC

#include <slepceps.h>

#include "support/boundary.hpp"

namespace cjm {
namespace {

/// Initialising SLEPc while the plugin is being loaded would crash, so it waits until it is needed.
PetscErrorCode startSlepc() {
  if (SlepcInitializeCalled) return PETSC_SUCCESS;
  PetscCall(SlepcInitialize(nullptr, nullptr, nullptr, nullptr));
  return PetscRegisterFinalize(
      []() -> PetscErrorCode { return SlepcInitializeCalled ? SlepcFinalize() : PETSC_SUCCESS; });
}

/// sign * D^-1 A on the free rows. For a diagonal D it is scaled to |D|^1/2 D^-1 A |D|^-1/2, which is Hermitian where
/// A is, and as well balanced as A allows.
/// SLEPc's vectors are plain, whereas the program's operators are shown only vectors like its own.
class Shell {
public:
  Shell(const System &system, Workspace &workspace)
      : system_(system), workspace_(workspace), scaled_(system.hasDiagonalPreconditioner()) {}

  PetscErrorCode create(Handle<Mat> &matrix) {
    PetscInt globalRows = 0;
    PetscCall(workspace_.borrow(input_, image_));
    PetscCall(VecGetLocalSize(image_, &rows_));
    PetscCall(VecGetSize(image_, &globalRows));
    left_.assign(rows_, 1);
    right_.assign(rows_, 1);
    if (scaled_) findScales();
    PetscCall(MatCreateShell(system_.comm(), rows_, rows_, globalRows, globalRows, this, matrix.receive()));
    return MatShellSetOperation(matrix, MATOP_MULT, asOperation(guarded<multiply>));
  }

  PetscErrorCode isHermitian(bool &hermitian) {
    PetscCall(system_.isSymmetric(workspace_, hermitian));
    hermitian = hermitian && scaled_;
    return PETSC_SUCCESS;
  }

  /// Turns a null vector of A into one of the shell.
  PetscErrorCode transform(Vec null, Vec result) const {
    return map(null, result, [&](PetscInt i, PetscScalar value) { return right_[i] != 0 ? value / right_[i] : 0; });
  }

private:
  void findScales() {
    system_.inverseDiagonal()->forEach([&](PetscInt row, PetscScalar inverse) {
      right_[row] = std::sqrt(std::abs(inverse));
      left_[row] = right_[row] != 0 ? system_.sign() * inverse / right_[row] : 0;
    });
    for (const Survey::DecoupledRow &decoupled : system_.survey().decoupled) right_[decoupled.row] = 0;
  }

  template <typename Function>
  PetscErrorCode map(Vec from, Vec to, Function function) const {
    ReadArray in;
    WriteArray out;
    PetscCall(in.open(from));
    PetscCall(out.open(to));
    for (PetscInt i = 0; i < rows_; ++i) out[i] = function(i, in[i]);
    return PETSC_SUCCESS;
  }

  static PetscErrorCode multiply(Mat matrix, Vec x, Vec y) {
    Shell *shell = nullptr;
    PetscCall(MatShellGetContext(matrix, &shell));
    return shell->apply(x, y);
  }

  PetscErrorCode apply(Vec x, Vec y) {
    PetscCall(map(x, input_, [&](PetscInt i, PetscScalar value) { return right_[i] * value; }));
    PetscCall(system_.multiply(input_, image_));
    if (!scaled_) PetscCall(system_.precondition(image_, input_));
    PetscCall(map(scaled_ ? image_ : input_, y, [&](PetscInt i, PetscScalar value) { return left_[i] * value; }));
    if (!system_.survey().anyDecoupled) return PETSC_SUCCESS;
    // The decoupled rows get an eigenvalue between the ends, where it does no harm.
    ReadArray from;
    UpdateArray to;
    PetscCall(from.open(x));
    PetscCall(to.open(y));
    for (const Survey::DecoupledRow &decoupled : system_.survey().decoupled)
      to[decoupled.row] = system_.survey().largestCentre * from[decoupled.row];
    return PETSC_SUCCESS;
  }

  const System &system_;
  Workspace &workspace_;
  const bool scaled_;
  PetscInt rows_ = 0;
  std::vector<PetscScalar> left_;
  std::vector<double> right_;
  Loan input_, image_;
};

struct RitzValue {
  double value = 0; ///< its real part
  double magnitude = 0;
  double residual = 0;
  bool converged = false;
};

class Eigensolver {
public:
  Eigensolver(const System &system, Workspace &workspace, std::string prefix)
      : system_(system), workspace_(workspace), shell_(system, workspace), prefix_(std::move(prefix)) {}

  PetscErrorCode create() {
    PetscCall(shell_.create(matrix_));
    PetscCall(shell_.isHermitian(hermitian_));
    std::vector<Loan> null;
    PetscCall(system_.nullVectors(workspace_, null));
    PetscCall(MatCreateVecs(matrix_, start_.receive(), nullptr));
    for (const Loan &vector : null) {
      PetscCall(VecDuplicate(start_, null_.emplace_back().receive()));
      PetscCall(shell_.transform(vector, null_.back()));
    }
    PetscCall(System::fillWithNoise(start_, 0));
    return system_.zeroDecoupledRows(start_);
  }

  /// Keeps later searches away from a null space that nobody declared.
  PetscErrorCode startInRange() {
    Handle<Vec> image;
    PetscCall(VecDuplicate(start_, image.receive()));
    PetscCall(MatMult(matrix_, start_, image));
    return VecCopy(image, start_);
  }

  PetscErrorCode find(EPSWhich which, double tolerance, PetscInt basis, PetscInt restarts, RitzValue &result) {
    PetscInt rows = 0;
    PetscCall(VecGetSize(start_, &rows));
    std::vector<Vec> deflated(null_.begin(), null_.end());
    const auto nullity = static_cast<PetscInt>(deflated.size());
    Vec start = start_;
    Handle<EPS> eps;
    PetscCall(EPSCreate(system_.comm(), eps.receive()));
    PetscCall(EPSSetOptionsPrefix(eps, (prefix_ + "cjm_").c_str()));
    PetscCall(EPSSetOperators(eps, matrix_, nullptr));
    PetscCall(EPSSetProblemType(eps, hermitian_ ? EPS_HEP : EPS_NHEP));
    PetscCall(EPSSetWhichEigenpairs(eps, which));
    if (rows > basis + nullity) PetscCall(EPSSetDimensions(eps, 1, basis, PETSC_DEFAULT));
    PetscCall(EPSSetTolerances(eps, tolerance, restarts));
    PetscCall(EPSSetConvergenceTestFunction(eps, judge, this, nullptr));
    PetscCall(EPSSetFromOptions(eps));
    PetscCall(EPSMonitorSet(eps, noteLeader, this, nullptr));
    if (nullity > 0) PetscCall(EPSSetDeflationSpace(eps, nullity, deflated.data()));
    PetscCall(EPSSetInitialSpace(eps, 1, &start));
    PetscCall(EPSSolve(eps));

    PetscInt converged = 0;
    PetscCall(EPSGetConverged(eps, &converged));
    result = latest_;
    if (converged == 0) return PETSC_SUCCESS;
    PetscScalar real = 0;
    PetscScalar imaginary = 0;
    double error = 0;
    PetscCall(EPSGetEigenvalue(eps, 0, &real, &imaginary));
    PetscCall(EPSGetErrorEstimate(eps, 0, &error));
    const double magnitude = SlepcAbsEigenvalue(real, imaginary);
    result = {PetscRealPart(real), magnitude, error * std::max(magnitude, negligible), true};
    return PETSC_SUCCESS;
  }

  double negligible = 0; ///< eigenvalues below this count as zero
  double runnerUp = 0;   ///< the Ritz value that came second in the last search, converged or not

private:
  /// The relative residual, made reachable for a zero eigenvalue.
  static PetscErrorCode judge(EPS /*eps*/, PetscScalar real, [[maybe_unused]] PetscScalar imaginary, PetscReal residual,
                              PetscReal *error, void *context) {
    const double magnitude = SlepcAbsEigenvalue(real, imaginary);
    *error = residual / std::max({magnitude, static_cast<Eigensolver *>(context)->negligible, 1e-300});
    return PETSC_SUCCESS;
  }

  /// Keeps the wanted value, which SLEPc withholds if it does not converge.
  static PetscErrorCode noteLeader(EPS /*eps*/, PetscInt /*iteration*/, PetscInt /*converged*/, PetscScalar *real,
                                   [[maybe_unused]] PetscScalar *imaginary, PetscReal *error, PetscInt count,
                                   void *context) {
    auto &self = *static_cast<Eigensolver *>(context);
    if (count == 0) return PETSC_SUCCESS;
    self.runnerUp = count > 1 ? PetscRealPart(real[1]) : 0;
    const double magnitude = SlepcAbsEigenvalue(real[0], imaginary[0]);
    self.latest_ = {PetscRealPart(real[0]), magnitude, error[0] * std::max(magnitude, self.negligible), false};
    return PETSC_SUCCESS;
  }

  const System &system_;
  Workspace &workspace_;
  Shell shell_;
  std::string prefix_;
  Handle<Mat> matrix_;
  bool hermitian_ = false;
  std::vector<Handle<Vec>> null_;
  Handle<Vec> start_;
  RitzValue latest_;
};

} // namespace

PetscErrorCode estimateWithSlepc(const System &system, Workspace &workspace, const std::string &prefix, Effort effort,
                                 Estimate &estimate) {
  PetscCall(startSlepc());
  const bool thorough = effort == Effort::bothEnds;
  Eigensolver solver(system, workspace, prefix);
  RitzValue end;
  PetscCall(solver.create());
  PetscCall(solver.find(EPS_LARGEST_MAGNITUDE, thorough ? 2e-3 : 1e-2, 16, thorough ? 50 : 6, end));
  // The residual reaches some eigenvalue, but in a cluster not always the last.
  estimate.high = (thorough ? 1.004 : 1.01) * end.magnitude + end.residual;
  if (effort == Effort::upperEnd) return PETSC_SUCCESS;

  solver.negligible = 1e-11 * estimate.high;
  const auto findLowerEnd = [&] {
    return solver.find(EPS_SMALLEST_REAL, 1e-2, thorough ? 40 : 16, thorough ? 5000 : 1, end);
  };
  PetscCall(findLowerEnd());
  if (end.magnitude < solver.negligible) {
    PetscCall(solver.startInRange());
    PetscCall(findLowerEnd());
  }
  if (end.value < solver.negligible) return PETSC_SUCCESS;
  estimate.low = end.converged ? std::max(end.value - end.residual, end.value / 2) : end.value;
  estimate.secondLowest = solver.runnerUp;
  estimate.lowConverged = end.converged;
  return PETSC_SUCCESS;
}

} // namespace cjm

#else

PetscErrorCode cjm::estimateWithSlepc(const System &system, Workspace & /*workspace*/, const std::string & /*prefix*/,
                                      Effort /*effort*/, Estimate & /*estimate*/) {
  SETERRQ(system.comm(), PETSC_ERR_SUP, "this petsccjm was built without SLEPc");
}

#endif
