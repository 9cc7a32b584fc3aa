// SPDX-License-Identifier: GPL-2.0
/* Changes to a range's bitmap of resident pages. */
#include "internal.h"

void ph_mark_locked(struct ph_range *range, unsigned long first, unsigned long end,
		    bool resident)
{
	unsigned long stop;

	if (!resident) {
		bitmap_clear(range->resident, first, end - first);
		return;
	}
	for (; (first = find_next_zero_bit(range->unmapped, end, first)) < end; first = stop) {
		stop = find_next_bit(range->unmapped, end, first);
		bitmap_set(range->resident, first, stop - first);
	}
}

void ph_mark(struct ph_span span, bool resident)
{
	unsigned long flags;

	spin_lock_irqsave(&span.range->lock, flags);
	ph_mark_locked(span.range, span.first, span.end, resident);
	WRITE_ONCE(span.range->marks, span.range->marks + 1);
	spin_unlock_irqrestore(&span.range->lock, flags);
}
