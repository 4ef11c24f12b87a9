// Weights, orderings and cycle lengths, against the paper's lists and the polynomials' closed forms.
#include "support/catch.hpp"

#include "schedule/schedule.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

using cjm::Count;
using cjm::Interval;
using cjm::Kind;
using cjm::Ordering;
using cjm::Schedule;

namespace {

using Order = std::vector<Count>;

/// The paper's bounds for an n by n grid.
Interval paperSpectrum(int n) { return {2 * std::pow(std::sin(M_PI / (2 * n)), 2), 2}; }

std::vector<double> weightsOf(const Schedule &schedule) {
  std::vector<double> weights(schedule.length());
  for (Count i = 0; i < schedule.length(); ++i) weights[i] = schedule.weight(i);
  return weights;
}

/// Where each of a cycle's weights stands among them all, counting from 1 for the largest.
Order orderOf(Interval spectrum, Count length, Ordering ordering) {
  const std::vector<double> sorted = weightsOf({Kind::first, spectrum, length, Ordering::natural});
  Order order;
  for (const double weight : weightsOf({Kind::first, spectrum, length, ordering}))
    order.push_back(std::find(sorted.begin(), sorted.end(), weight) - sorted.begin() + 1);
  return order;
}

double amplification(const std::vector<double> &weights, double eigenvalue) {
  double product = 1;
  for (const double weight : weights) product *= 1 - weight * eigenvalue;
  return product;
}

} // namespace

TEST_CASE("The SRJ ordering gives the paper's lists for the 8 by 8 grid") {
  CHECK(orderOf(paperSpectrum(8), 8, Ordering::srj) == Order{1, 8, 5, 3, 6, 2, 7, 4});
  CHECK(orderOf(paperSpectrum(8), 16, Ordering::srj) == Order{1, 16, 9, 6, 12, 3, 14, 7, 10, 4, 13, 5, 15, 8, 2, 11});
}

TEST_CASE("With the same samples it gives the paper's lists for the 4 by 4 grid") {
  const auto order = [](Count length) {
    Order indices = cjm::srjOrder(weightsOf({Kind::first, paperSpectrum(4), length, Ordering::natural}),
                                  cjm::srjSamples(paperSpectrum(8), length));
    for (Count &index : indices) ++index;
    return indices;
  };
  CHECK(order(8) == Order{1, 8, 5, 2, 3, 7, 4, 6});
  CHECK(order(16) == Order{1, 15, 9, 2, 12, 3, 4, 13, 5, 6, 7, 8, 10, 11, 14, 16});
}

TEST_CASE("The Lebedev-Finogenov ordering gives the paper's lists") {
  CHECK(orderOf({0.1, 2}, 8, Ordering::lebedev) == Order{1, 8, 4, 5, 2, 7, 3, 6});
  CHECK(orderOf({0.1, 2}, 16, Ordering::lebedev) == Order{1, 16, 8, 9, 4, 13, 5, 12, 2, 15, 7, 10, 3, 14, 6, 11});
}

TEST_CASE("Each ordering uses every weight once") {
  for (const Ordering ordering : {Ordering::srj, Ordering::lebedev})
    for (const Count length : {1, 2, 3, 5, 6, 7, 23, 100, 255, 257}) {
      CAPTURE(length);
      Order order = orderOf({1e-4, 2}, length, ordering);
      Order all(length);
      std::sort(order.begin(), order.end());
      std::iota(all.begin(), all.end(), 1);
      CHECK(order == all);
    }
}

TEST_CASE("The paper's cycle lengths are one more than the least that reach 1e-7, 1e-9 and 1e-11") {
  const Interval spectrum{std::pow(std::sin(M_PI / 512), 2), 2};
  CHECK(cjm::cycleLength(spectrum, 1e-7) + 1 == 1939);
  CHECK(cjm::cycleLength(spectrum, 1e-9) + 1 == 2470);
  CHECK(cjm::cycleLength(spectrum, 1e-11) + 1 == 3000);
}

TEST_CASE("Cycle lengths neither cancel nor overflow at the extreme ratios of the bounds") {
  // For a small ratio the rate is twice its square root.
  CHECK(static_cast<double>(cjm::cycleLength({2e-12, 2}, 1e-8)) == Approx(std::log(2e8) / 2e-6).epsilon(1e-6));
  CHECK(cjm::cycleLength({2, 2}, 1e-12) == 1);
  CHECK(Schedule(Kind::first, {2, 2}, 1, Ordering::srj).weight(0) == 0.5);
}

TEST_CASE("A cycle's polynomial is Chebyshev's on its interval") {
  const Interval spectrum{0.003, 1.9};
  const Count length = 37;
  const std::vector<double> weights = weightsOf({Kind::first, spectrum, length, Ordering::srj});
  const double promised = cjm::promisedReduction(spectrum, length);
  for (const double angle : {0.0, 0.3, 1.1, 2.0, M_PI}) {
    const double eigenvalue = (spectrum.high + spectrum.low - (spectrum.high - spectrum.low) * std::cos(angle)) / 2;
    CHECK(amplification(weights, eigenvalue) == Approx(promised * std::cos(length * angle)).epsilon(1e-9));
  }
  const double below = 0.001;
  CHECK(cjm::impliedEigenvalue(spectrum, length, amplification(weights, below)) == Approx(below).epsilon(1e-9));
}

TEST_CASE("The optimised fourth kind has a lower smoothing constant than the plain one") {
  // Lottes's constant: the greatest t p(t)^2 / (1 - p(t)^2) on (0, 1].
  const auto constant = [](Kind kind, Count degree) {
    const std::vector<double> weights = weightsOf({kind, {0, 1}, degree, Ordering::natural});
    double greatest = 0;
    for (int i = 1; i <= 1000; ++i) {
      const double t = i * i * 1e-6;
      const double square = std::pow(amplification(weights, t), 2);
      greatest = std::max(greatest, t * square / (1 - square));
    }
    return greatest;
  };
  for (const Count degree : {1, 2, 4, 9}) {
    CAPTURE(degree);
    const auto k = static_cast<double>(degree);
    CHECK(constant(Kind::fourth, degree) == Approx(3 / (4 * k * (k + 1))).epsilon(1e-3));
    CHECK(constant(Kind::optimisedFourth, degree) < 0.9 * constant(Kind::fourth, degree));
  }
}
