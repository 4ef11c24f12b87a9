// Seeded random systems, scalings, tolerances and guesses: no wrong answer is called converged.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <cmath>

using namespace test;

namespace {

/// The same sequence on every rank and with every standard library.
class Draws {
public:
  explicit Draws(unsigned seed) : seed_(seed) {}
  double between(double low, double high) { return low + (high - low) * (noise(count_++, seed_) + 1) / 2; }
  PetscInt below(PetscInt n) { return static_cast<PetscInt>(between(0, static_cast<double>(n))); }
  bool oneIn(PetscInt n) { return below(n) == 0; }
  double decades(double low, double high) { return std::pow(10, between(low, high)); }
  template <class T>
  T among(const std::vector<T> &choices) {
    return choices[below(static_cast<PetscInt>(choices.size()))];
  }

private:
  unsigned seed_;
  PetscInt count_ = 0;
};

/// A weighted graph's Laplacian with couplings of either sign, whose diagonal is then raised or lowered.
Entries randomSymmetric(Draws &draw) {
  const PetscInt n = 2 + draw.below(70);
  Entries entries(n);
  const bool mixedSigns = draw.oneIn(3);
  const double contrast = draw.between(0, 2);
  const PetscInt links = n - 1 + draw.below(3 * n);
  for (PetscInt link = 0; link < links; ++link) {
    const PetscInt i = link < n - 1 ? link : draw.below(n);
    const PetscInt j = link < n - 1 ? link + 1 : draw.below(n);
    if (i == j || entries[i].count(j) != 0) continue;
    connect(entries, i, j, draw.decades(0, contrast));
    if (mixedSigns && draw.oneIn(2)) entries[j][i] = entries[i][j] = -entries[i][j];
  }
  const double shift = draw.oneIn(6) ? -draw.decades(-2, -0.5) : draw.decades(-3, 1);
  for (PetscInt i = 0; i < n; ++i) entries[i][i] *= 1 + shift * draw.between(0.1, 1);
  for (PetscInt i = 2; i < n; ++i)
    if (draw.oneIn(25)) entries[i] = {{i, draw.decades(-1, 1)}};
  return entries;
}

Entries randomlyScaled(const Entries &entries, Draws &draw) {
  const double spread = draw.oneIn(2) ? 0 : draw.between(0, 2);
  const double common = draw.decades(-6, 6);
  std::vector<PetscScalar> scales(entries.size());
  for (PetscScalar &scale : scales) scale = common * draw.decades(-spread, spread);
#if defined(PETSC_USE_COMPLEX)
  if (draw.oneIn(2))
    for (PetscScalar &scale : scales) scale *= std::polar(1.0, draw.between(0, 2 * M_PI));
#endif
  return rescaled(entries, scales);
}

std::string randomOptions(Draws &draw) {
  std::string options = "-ksp_atol 0 -ksp_max_it 20000 -ksp_rtol 1e-" + std::to_string(1 + draw.below(8));
  options += " -ksp_cjm_bounds_type " + draw.among(generalBoundsTypes());
  options += draw.among<std::string>({"", " -ksp_norm_type unpreconditioned"});
  options += draw.among<std::string>({"", " -ksp_cjm_ordering lebedev", " -ksp_cjm_ordering srj"});
  options += draw.among<std::string>({"", "", " -ksp_cjm_precision mixed", " -ksp_cjm_sweeper generic"});
  return options;
}

} // namespace

TEST_CASE("On random symmetric systems the verdict is true and a proven bound holds", "[mpi]") {
  for (unsigned seed = 1; seed <= 150; ++seed) {
    Draws draw(seed);
    const Entries entries = randomSymmetric(draw);
    const Spectrum exact = denseSpectrum(entries);
    const System system(randomlyScaled(entries, draw),
                        draw.among<Layout>({Layout::Even, Layout::FirstRankEmpty, Layout::LastRankEmpty}));
    if (draw.oneIn(4)) PETSC_OK(MatScale(system.A, -1));
    system.manufacture(seed);
    std::string options = randomOptions(draw);
    if (draw.oneIn(2)) {
      system.fillWithNoise(system.x, seed + 1);
      options += " -ksp_initial_guess_nonzero";
    }
    const double start = scaledResidual(system.A, system.b, system.x);

    const Solver solver(system, options);
    const Outcome outcome = solver.solve(system);
    CAPTURE(seed, options, outcome, exact.min, exact.max, solver.viewed("cause: "));
    if (outcome.reason > 0 || exact.min > 0) {
      CHECK_SOLVED(outcome);
    } else {
      CHECK(outcome.reason == KSP_DIVERGED_INDEFINITE_MAT);
      CHECK(scaledResidual(system.A, system.b, system.x) <= start * (1 + 1e-9));
    }
    if (solver.viewed("bounds: ").find("proven") != std::string::npos)
      CHECK(solver.bounds().max >= exact.max * (1 - 1e-12));
  }
}

TEST_CASE("On random nonsymmetric systems no wrong answer is called converged", "[mpi]") {
  int converged = 0;
  for (unsigned seed = 1001; seed <= 1060; ++seed) {
    Draws draw(seed);
    Entries entries = randomSymmetric(draw);
    const double skew = draw.decades(-3, 0.5);
    for (std::size_t row = 0; row < entries.size(); ++row)
      for (auto &[column, value] : entries[row])
        if (column != static_cast<PetscInt>(row)) value *= 1 + draw.between(-skew, skew);
    const System system(randomlyScaled(entries, draw));
    system.manufacture(seed);

    const std::string options = randomOptions(draw);
    const Solver solver(system, options);
    const Outcome outcome = solver.solve(system);
    CAPTURE(seed, options, outcome);
    if (outcome.reason > 0) {
      CHECK_SOLVED(outcome);
      ++converged;
    } else {
      CHECK(scaledResidual(system.A, system.b, system.x) <= 1 + 1e-9);
      CHECK_FALSE(solver.viewed("cause: ").empty());
    }
  }
  CHECK(converged >= 30);
}
