// A KSP driven as a user drives it: by options, and read back through the public functions and its view.
#pragma once

#include "support/system.hpp"

#include <iosfwd>

namespace test {

struct Outcome {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscInt iterations = 0;
  double residual = 0;  ///< recomputed in the KSP's norm, relative to b
  double tolerance = 0; ///< the KSP's relative tolerance
};
std::ostream &operator<<(std::ostream &stream, const Outcome &outcome);

/// Checks that the KSP reports convergence and that the recomputed residual agrees.
#define CHECK_SOLVED(...) ::test::checkSolved(__VA_ARGS__, __FILE__, __LINE__)
Outcome checkSolved(const Outcome &outcome, const char *file, int line);

struct Bounds {
  PetscReal min = 0, max = 0;
  KSPCJMBoundsType source = KSP_CJM_BOUNDS_AUTO;
};
Bounds boundsOf(KSP ksp);

/// Its options are in force while it lives, after "-ksp_type cjm -ksp_rtol 1e-8", which they may override.
class Solver {
public:
  explicit Solver(Mat A, const std::string &options = "", Mat preconditioning = nullptr);
  /// Also hands the KSP the system's DM, if it has one.
  explicit Solver(const System &system, const std::string &options = "");

  operator KSP() const { return ksp_; }
  PC pc() const;
  Outcome solve(Vec b, Vec x) const;
  Outcome solve(const System &system) const { return solve(system.b, system.x); }
  Bounds bounds() const { return boundsOf(ksp_); }
  std::string view() const { return viewOf(ksp_.object()); }
  /// The rest of the view's line that starts with `label`, such as "sweeper: ".
  std::string viewed(const std::string &label) const { return lineAfter(view(), label); }
  /// The name of the sweeper in use.
  std::string sweeper() const;

private:
  Solver(Mat A, Mat preconditioning, DM dm, const std::string &options);

  Options options_;
  Handle<KSP> ksp_;
};

/// One solve with a new KSP.
Outcome solve(const System &system, const std::string &options = "");

/// Reads the outcome of a solve that has ended.
Outcome outcomeOf(KSP ksp, Vec b, Vec x);

/// The values of -ksp_cjm_bounds_type that this build has and that serve any AIJ matrix.
std::vector<std::string> generalBoundsTypes();

/// An option with a pair of numbers, to full precision.
std::string pairOption(const std::string &name, double first, double second);

/// Shows a measured figure if CJM_TEST_FIGURES is set.
void record(const std::string &what, double value);

} // namespace test

#define NEED_SLEPC()                                                                                                   \
  if (CJM_HAVE_SLEPC == 0) SKIP("built without SLEPc")
