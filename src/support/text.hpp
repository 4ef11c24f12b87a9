#pragma once

#include <sstream>
#include <string>

namespace cjm {

/// Joins words and numbers into a message.
template <typename... Parts>
std::string text(const Parts &...parts) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream.precision(4);
  (stream << ... << parts);
  return stream.str();
}

} // namespace cjm
