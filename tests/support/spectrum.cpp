// Reference eigenvalues by Householder's reduction and bisection, which share nothing with the library's bounds.
#include "support/matrices.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace test {
namespace {

/// The lower triangle, row by row.
using Triangle = std::vector<std::vector<double>>;

/// The symmetric matrix that is similar to D^-1 A, without the identity rows.
Triangle symmetrised(const Entries &entries) {
  const auto at = [&](PetscInt i, PetscInt j) {
    const auto found = entries[i].find(j);
    return found == entries[i].end() ? 0.0 : PetscRealPart(found->second) / PetscRealPart(entries[i].at(i));
  };
  std::map<PetscInt, std::size_t> position;
  Triangle lower;
  for (PetscInt i = 0; i < static_cast<PetscInt>(entries.size()); ++i) {
    if (entries[i].size() == 1) continue;
    position[i] = lower.size();
    auto &row = lower.emplace_back(position.size());
    for (const auto &entry : entries[i]) {
      const PetscInt j = entry.first;
      if (position.count(j) == 0) continue;
      if (at(i, j) * at(j, i) < 0) throw std::invalid_argument("no diagonal scaling makes this matrix symmetric");
      row[position[j]] = std::copysign(std::sqrt(at(i, j) * at(j, i)), at(i, j));
    }
  }
  return lower;
}

/// Reflects rows and columns 0 to k - 1 so that row k keeps one entry left of its diagonal.
void reflect(Triangle &a, std::size_t k) {
  std::vector<double> v(a[k].begin(), a[k].end() - 1);
  const double length = std::copysign(std::sqrt(std::inner_product(v.begin(), v.end(), v.begin(), 0.0)), v.back());
  a[k][k - 1] = -length;
  if (std::abs(length) < 1e-100) return;
  v.back() += length;
  const double scale = 1 / (length * v.back());
  std::vector<double> w(k);
  for (std::size_t i = 0; i < k; ++i) {
    const double *row = a[i].data();
    const double vi = v[i];
    w[i] = std::transform_reduce(row, row + i + 1, v.data(), 0.0);
    std::transform(row, row + i, w.data(), w.data(), [vi](double aij, double wj) { return wj + aij * vi; });
  }
  const double along = scale * std::inner_product(v.begin(), v.end(), w.begin(), 0.0) / 2;
  for (std::size_t i = 0; i < k; ++i) w[i] = scale * (w[i] - along * v[i]);
  for (std::size_t i = 0; i < k; ++i) {
    const double vi = v[i];
    const double wi = w[i];
    for (std::size_t j = 0; j <= i; ++j) a[i][j] -= vi * w[j] + wi * v[j];
  }
}

/// The number of eigenvalues of a tridiagonal matrix below x, which is that of negative pivots.
std::size_t countBelow(const Triangle &t, double x) {
  std::size_t count = 0;
  double pivot = 1;
  for (std::size_t i = 0; i < t.size(); ++i) {
    pivot = t[i][i] - x - (i > 0 ? t[i][i - 1] * t[i][i - 1] / pivot : 0);
    if (pivot == 0) pivot = 1e-300;
    if (pivot < 0) ++count;
  }
  return count;
}

double eigenvalue(const Triangle &t, std::size_t index) {
  double low = -1e3;
  double high = 1e3;
  for (int step = 0; step < 70; ++step) {
    const double middle = (low + high) / 2;
    (countBelow(t, middle) > index ? high : low) = middle;
  }
  return low;
}

} // namespace

double Spectrum::sweepsFor(double reduction) const {
  return std::ceil(std::acosh(1 / reduction) / std::acosh((max + min) / (max - min)));
}

Spectrum denseSpectrum(const Entries &entries) {
  constexpr double zero = 1e-12;
  Triangle t = symmetrised(entries);
  for (std::size_t k = t.size() - 1; k > 1; --k) reflect(t, k);
  const bool indefinite = countBelow(t, -zero) > 0;
  const std::size_t nullity = indefinite ? 0 : countBelow(t, zero);
  return {eigenvalue(t, nullity), eigenvalue(t, t.size() - 1), nullity > 0};
}

Spectrum poissonSpectrum(PetscInt n) {
  const double cosine = std::cos(M_PI / static_cast<double>(n + 1));
  return {1 - cosine, 1 + cosine};
}

} // namespace test
