// The settings that a search found best for a method on one problem. They follow the method's usual options.
#pragma once

#include <string>
#include <vector>

namespace bench {

struct Tuned {
  std::string problem;
  std::string method;
  std::string options;
};

const std::vector<Tuned> &tunedSettings();

// Empty if the usual options were the best.
std::string tunedOptions(const std::string &problem, const std::string &method);

} // namespace bench
