#include "report/formats/terminal.hpp"

#include "base/text/strings.hpp"
#include "report/charts/heat_map.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace locklab {
namespace {

constexpr std::size_t gutter = 2;

class TextRenderer {
public:
    explicit TextRenderer(const TextStyle& style) : style_(style) {}

    std::string operator()(const Heading& heading) const {
        const std::string text = wrap(printable(heading.text), style_.width);
        return paint(text, bold) + "\n" +
               std::string(std::min(display_width(text), style_.width), '=') + "\n";
    }

    std::string operator()(const Paragraph& paragraph) const {
        const std::string lead = printable(paragraph.lead.text);
        const std::string text =
            wrap(printable(paragraph.with_lead()), style_.width, lead.empty() ? 0 : 2);
        return paint(text.substr(0, lead.size()), lead.empty() ? 0 : code_of(paragraph.lead.tone)) +
               paint(text.substr(lead.size()), code_of(paragraph.tone)) + "\n";
    }

    std::string operator()(const Figure& figure) const {
        const auto* map = std::get_if<HeatMap>(&figure.chart);
        return map == nullptr
                   ? ""
                   : paint(figure.caption, bold) + "\n" + (*this)(Drawing{heat_map_as_text(*map)});
    }

    std::string operator()(const Drawing& drawing) const {
        std::string text;
        for (const std::string& line : drawing.lines) {
            text += printable(line) + "\n";
        }
        return text;
    }

    std::string operator()(const Table& table) const {
        std::vector<Cell> titles;
        std::vector<std::size_t> widths;
        for (const Column& column : table.columns) {
            titles.push_back({.text = column.title, .tone = Tone::faint});
            widths.push_back(display_width(printable(column.title)));
        }
        for (const std::vector<Cell>& row : table.rows) {
            for (std::size_t column = 0; column < row.size(); ++column) {
                widths[column] =
                    std::max(widths[column], display_width(printable(row[column].text)));
            }
        }
        std::vector<std::string> parts;
        for (const std::vector<std::size_t>& columns : split_to_fit(widths)) {
            std::string& part = parts.emplace_back(line(table, titles, columns, widths));
            for (const std::vector<Cell>& row : table.rows) {
                part += line(table, row, columns, widths);
            }
        }
        const std::string caption =
            table.caption.empty()
                ? ""
                : paint(wrap(printable(table.caption), style_.width), bold) + "\n";
        return caption + join(parts, "\n");
    }

private:
    static constexpr int bold = 1;

    static int code_of(Tone tone) {
        constexpr std::array codes{0, 32, 31, 2};
        return codes.at(static_cast<std::size_t>(tone));
    }

    [[nodiscard]] std::string paint(const std::string& text, int code) const {
        return style_.colour && code != 0 ? fmt::format("\x1b[{}m{}\x1b[0m", code, text) : text;
    }

    [[nodiscard]] std::vector<std::vector<std::size_t>>
    split_to_fit(const std::vector<std::size_t>& widths) const {
        std::vector<std::vector<std::size_t>> parts{{0}};
        std::size_t used = widths.front();
        for (std::size_t column = 1; column < widths.size(); ++column) {
            if (used + gutter + widths[column] > style_.width && parts.back().size() > 1) {
                parts.push_back({0});
                used = widths.front();
            }
            parts.back().push_back(column);
            used += gutter + widths[column];
        }
        return parts;
    }

    [[nodiscard]] std::string line(const Table& table, const std::vector<Cell>& cells,
                                   const std::vector<std::size_t>& columns,
                                   const std::vector<std::size_t>& widths) const {
        std::string text;
        for (const std::size_t column : columns) {
            const std::string content = printable(cells[column].text);
            const std::string padding(widths[column] - display_width(content), ' ');
            const std::string painted = paint(content, code_of(cells[column].tone));
            text += table.columns[column].align == Column::Align::left ? painted + padding
                                                                       : padding + painted;
            text.append(gutter, ' ');
        }
        text.erase(text.find_last_not_of(' ') + 1);
        return text + "\n";
    }

    TextStyle style_;
};

} // namespace

std::string wrap(std::string_view text, std::size_t width, std::size_t indent) {
    std::string wrapped;
    std::size_t used = 0;
    for (const std::string& word : split(text, ' ')) {
        if (!wrapped.empty()) {
            const bool fits = used + 1 + display_width(word) <= width;
            wrapped += fits ? " " : "\n" + std::string(indent, ' ');
            used = fits ? used + 1 : indent;
        }
        wrapped += word;
        used += display_width(word);
    }
    return wrapped;
}

std::string render_text(const Page& page, const TextStyle& style) {
    std::vector<std::string> blocks;
    for (const Block& block : page) {
        blocks.push_back(std::visit(TextRenderer(style), block));
    }
    std::erase(blocks, "");
    return join(blocks, "\n");
}

} // namespace locklab
