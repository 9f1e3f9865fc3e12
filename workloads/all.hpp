/// The workloads that run with any lock. Adding one is its header and its name here.
#pragma once

#include "workloads/counter.hpp"
#include "workloads/hash_table.hpp"
#include "workloads/list.hpp"
#include "workloads/queue.hpp"
#include "workloads/section.hpp"
#include "workloads/transfer.hpp"

namespace locklab {

template <class... Definitions>
struct WorkloadList {};

using AllWorkloads = WorkloadList<Section, Counter, HashTable, List, Queue, Transfer>;

} // namespace locklab
