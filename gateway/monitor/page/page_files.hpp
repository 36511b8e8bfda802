#pragma once

#include <map>
#include <string_view>

namespace rtugate {

/// The content of each file in page/assets/, by its name.
const std::map<std::string_view, std::string_view>& page_files();

}  // namespace rtugate
