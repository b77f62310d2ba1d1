"""Whether a passage answers a question, or is merely the nearest that there is.

One setting serves every index. docs/performance.md says on what it was chosen, and how often it errs.
"""

# What a passage's likeness must reach, with a little added for the question's words that it holds.
_ENOUGH, _FOR_WORDS = 0.38, 0.15
# A longer question is somewhat like more passages, so it must be more like the one that answers it.
_FOR_EACH_WORD, _FROM_WORDS, _UP_TO_WORDS = 0.02, 3, 8
# Where meaning cannot be used, the passage must hold this share of the question's words.
_SHARE_ALONE = 0.25
_SHARE_WITH_A_CODE = 0.5


def answers(likeness: float | None, share: float, words: int, codes: int) -> bool:
    """`share` is the part of the question's `words` that the passage holds, by their weight.

    `codes` is from `codes.exactness`. A code means nothing to a model, so words decide there.
    """
    if codes > 1 or (codes and share >= _SHARE_WITH_A_CODE):
        return True
    if likeness is None:
        return share >= _SHARE_ALONE
    longer = min(max(words, _FROM_WORDS), _UP_TO_WORDS) - _FROM_WORDS
    return likeness + _FOR_WORDS * share >= _ENOUGH + _FOR_EACH_WORD * longer
