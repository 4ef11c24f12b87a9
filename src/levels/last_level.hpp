#pragma once

#include <string>

#include "levels/coarse_rows.hpp"

namespace cjm {

/// The sealed regions that end on a level: the rows that are one alone, and on a level of one rank all the others too.
class SealedRegions {
public:
  SealedRegions() = default;
  /// With `all`, it also ties one row of each region to the ground, so that the matrix can be factored. That changes no
  /// solution but by a constant in each region, and cannot blow up a net source.
  SealedRegions(CoarseRows &rows, bool all);

  [[nodiscard]] bool any() const { return !masses_.empty(); }
  /// On the regions' rows, means = the sum of v over the region's mass. The other rows stay.
  PetscErrorCode writeMeans(Vec v, Vec means) const;

private:
  struct Member {
    PetscInt row;
    std::size_t region;
  };

  std::vector<Member> members_;
  std::vector<double> masses_;
};

/// The KSP of the last level, which takes options with the prefix cjm_coarse_. All calls are collective.
class LastSolver {
public:
  enum class Way { direct, polynomial, iterative };

  PetscErrorCode create(Mat matrix, Way way, bool single, PetscObject owner);
  PetscErrorCode solve(Vec r, Vec z, bool transposed) const;

  [[nodiscard]] bool isDirect() const { return way_ == Way::direct; }
  /// Roughly the lowest eigenvalue against the masses, without the regions' constants; r and z are for its work.
  PetscErrorCode findLowest(const std::vector<double> &masses, const SealedRegions &regions, Vec r, Vec z,
                            double &lowest) const;
  [[nodiscard]] std::string describe() const;

private:
  Handle<KSP> ksp_;
  Way way_ = Way::direct;
};

} // namespace cjm
