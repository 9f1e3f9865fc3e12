#include "report/pages/page.hpp"

#include <algorithm>

namespace locklab {

Table without_empty_columns(Table table) {
    for (std::size_t column = table.columns.size(); column-- > 1;) {
        if (std::ranges::all_of(table.rows,
                                [column](const auto& row) { return row[column].text == "-"; })) {
            const auto offset = static_cast<std::ptrdiff_t>(column);
            table.columns.erase(table.columns.begin() + offset);
            for (std::vector<Cell>& row : table.rows) {
                row.erase(row.begin() + offset);
            }
        }
    }
    return table;
}

} // namespace locklab
