#pragma once

#include <sys/stat.h>

#include <string_view>

#include "common/base/expected.hpp"

namespace rtugate {

/// How this process could come to open a device node that was denied to it. Nodes of its kind
/// belong to `usual_group` on most machines.
Problem no_permission(const struct stat& node, std::string_view usual_group);

/// A login prompt gives its port to the group tty, which may only write to it.
bool has_login_prompt(const struct stat& node);

}  // namespace rtugate
