/// A report as headings, tables and prose, before it is given the form of a terminal or a file.
#pragma once

#include "report/charts/chart.hpp"
#include "result/result.hpp"

#include <string>
#include <variant>
#include <vector>

namespace locklab {

/// Colour only ever repeats what the text says.
enum class Tone { plain, good, bad, faint };

struct Cell {
    std::string text;
    Tone tone = Tone::plain;
};

struct Column {
    enum class Align { left, right };

    std::string title;
    Align align = Align::right;
};

inline Column left_column(std::string title) {
    return {.title = std::move(title), .align = Column::Align::left};
}

/// Every row has a cell for each column. The first column names the row.
struct Table {
    std::string caption{};
    std::vector<Column> columns{};
    std::vector<std::vector<Cell>> rows{};
};

struct Heading {
    std::string text;
};

struct Paragraph {
    std::string text;
    Tone tone = Tone::plain;
    /// A word or two that stands out before the text.
    Cell lead{};

    [[nodiscard]] std::string with_lead() const {
        return lead.text.empty() ? text : lead.text + " " + text;
    }
};

/// Lines whose spacing matters.
struct Drawing {
    std::vector<std::string> lines;
};

using Block = std::variant<Heading, Paragraph, Table, Drawing, Figure>;
using Page = std::vector<Block>;

/// Drops the columns in which every cell is "-".
Table without_empty_columns(Table table);

/// Says why cases have no figures, giving each reason once.
void add_absences(Page& page, const std::vector<const CaseResult*>& cases);

Table trace_table(std::string caption, const std::vector<TraceStep>& trace);

} // namespace locklab
