#include "statistics.hpp"

#include <algorithm>
#include <cmath>

namespace bench {

double median(std::vector<double> values) {
  if (std::any_of(values.begin(), values.end(), [](double value) { return std::isnan(value); })) return NAN;
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

double uncertainty(std::vector<double> values) {
  if (values.size() < 2 || std::isnan(median(values))) return NAN;
  std::sort(values.begin(), values.end());
  const auto count = static_cast<double>(values.size());
  const auto skipped = static_cast<std::size_t>(std::lround(std::fmax(0, (count - 1 - std::sqrt(count)) / 2)));
  return (values[values.size() - 1 - skipped] - values[skipped]) / 2 / median(values);
}

} // namespace bench
