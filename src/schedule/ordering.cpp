#include "schedule/ordering.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>

namespace cjm {
namespace {

/// Multiplies each amplification by |1 - weight * sample| * scale, and returns where the largest then is.
std::size_t amplify(std::vector<double> &amplification, const std::vector<double> &samples, double weight,
                    double scale) {
  for (std::size_t i = 0; i < samples.size(); ++i) amplification[i] *= std::abs(1 - weight * samples[i]) * scale;
  // Separate maxima, because a single one would wait on itself at every sample.
  constexpr std::size_t lanes = 8;
  std::array<double, lanes> largest{};
  const std::size_t whole = samples.size() / lanes * lanes;
  for (std::size_t i = 0; i < whole; i += lanes)
    for (std::size_t lane = 0; lane < lanes; ++lane) largest[lane] = std::max(largest[lane], amplification[i + lane]);
  for (std::size_t i = whole; i < samples.size(); ++i) largest[0] = std::max(largest[0], amplification[i]);
  const double peak = *std::max_element(largest.begin(), largest.end());
  const auto found = std::find(amplification.begin(), amplification.end(), peak);
  return found == amplification.end() ? 0 : static_cast<std::size_t>(found - amplification.begin());
}

} // namespace

Count lebedevIndex(Count length, Count position) {
  // Each halving of the length either keeps an index or mirrors it, so the result is offset + sign * index.
  Count offset = 0;
  Count sign = 1;
  for (; length > 1; length /= 2, position /= 2) {
    if (length % 2 == 1 && position == length - 1) return offset + sign * (length / 2);
    if (position % 2 == 1) {
      offset += sign * (length - 1);
      sign = -sign;
    }
  }
  return offset;
}

std::vector<double> srjSamples(Interval spectrum, Count length) {
  std::vector<double> samples;
  const double multiples = spectrum.high / spectrum.low;
  if (multiples >= 8 && multiples <= 4 * static_cast<double>(length)) {
    for (int i = 1; i < multiples; ++i) samples.push_back(i * spectrum.low);
    return samples;
  }
  // Multiples of the lower bound would be too many, or too few; the polynomial's extrema serve as well.
  for (Count i = 0; i <= length; ++i) {
    const double sine = std::sin(M_PI * static_cast<double>(i) / (2 * static_cast<double>(length)));
    samples.push_back(spectrum.low + (spectrum.high - spectrum.low) * sine * sine);
  }
  return samples;
}

std::vector<Count> srjOrder(const std::vector<double> &weights, const std::vector<double> &samples) {
  std::vector<Count> unused(weights.size());
  for (std::size_t i = 0; i < unused.size(); ++i) unused[i] = static_cast<Count>(i);
  std::vector<Count> order;
  std::vector<double> amplification(samples.size(), 1);
  double scale = 1;
  for (auto next = unused.begin(); !unused.empty();) {
    order.push_back(*next);
    unused.erase(next);
    const std::size_t worst = amplify(amplification, samples, weights[order.back()], scale);
    scale = amplification[worst] > 0 ? 1 / amplification[worst] : 1;

    const double ideal = 1 / samples[worst];
    next = std::partition_point(unused.begin(), unused.end(), [&](Count i) { return weights[i] > ideal; });
    if (next == unused.begin()) continue;
    if (next == unused.end() || weights[*(next - 1)] - ideal <= ideal - weights[*next]) --next;
  }
  return order;
}

double roundOffFloor(Ordering ordering, Interval spectrum, double epsilon) {
  const double condition = spectrum.high / spectrum.low;
  return epsilon * condition * (ordering == Ordering::srj ? 1 + 0.03 * condition : 1);
}

Count longestCycle(Ordering ordering) {
  if (ordering == Ordering::srj) return 32768;
  return ordering == Ordering::natural ? 24 : std::numeric_limits<Count>::max();
}

} // namespace cjm
