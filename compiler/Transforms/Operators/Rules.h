// Rewrite patterns written as plain functions.
#pragma once

#include "dialects/ND/Expr.h"

#include "mlir/IR/PatternMatch.h"

#include <map>

namespace cassmc {

/// A named set of patterns, which counts how often each one fires.
class Rules {
public:
  explicit Rules(mlir::MLIRContext *context) : patterns(context) {}

  /// `rule` gives the replacement of an op's result. To decline it builds nothing and gives null.
  /// Rules for the same op are tried in the order in which they were added.
  template <typename Op, typename Rule>
  void add(llvm::StringRef name, Rule rule) {
    struct Pattern : mlir::OpRewritePattern<Op> {
      Pattern(mlir::MLIRContext *context, Rule rule, unsigned &firings)
          : mlir::OpRewritePattern<Op>(context), rule(std::move(rule)), firings(firings) {}

      mlir::LogicalResult matchAndRewrite(Op op, mlir::PatternRewriter &rewriter) const override {
        Builder b(op.getLoc(), rewriter);
        mlir::Value replacement = rule(b, op);
        if (!replacement)
          return mlir::failure();
        ++firings;
        rewriter.replaceOp(op, replacement);
        return mlir::success();
      }

      Rule rule;
      unsigned &firings;
    };
    patterns.add<Pattern>(patterns.getContext(), std::move(rule), firings[name]);
  }

  /// Hands over the patterns added since the last call. They must not outlive this object.
  mlir::RewritePatternSet take() { return std::move(patterns); }

  /// A remark that lists the rules that fired, if any did.
  void explain(mlir::Location loc, llvm::StringRef subject) const {
    llvm::SmallVector<std::string> fired;
    for (auto [name, count] : firings)
      if (count > 0)
        fired.push_back((name + " (" + llvm::Twine(count) + ")").str());
    if (!fired.empty())
      mlir::emitRemark(loc) << subject << ": " << fired;
  }

private:
  mlir::RewritePatternSet patterns;
  std::map<llvm::StringRef, unsigned> firings;
};

} // namespace cassmc
