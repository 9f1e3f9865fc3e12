#pragma once

// Must be expanded in the interposed function itself.
#define CALLER __builtin_extract_return_addr(__builtin_return_address(0))
// Flattened: passing an Attempt through memory stalls on store forwarding, and costs as much as the
// lock.
#define EXPORTED extern "C" [[gnu::visibility("default"), gnu::flatten]]
