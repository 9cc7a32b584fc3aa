/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LINUX_PAGEHINT_HOOK_H
#define _LINUX_PAGEHINT_HOOK_H

#include <linux/mmu_notifier.h>

void __pagehint_anon_mapped(struct mm_struct *mm, unsigned long addr, int nr);

static inline void pagehint_anon_mapped(struct mm_struct *mm,
					unsigned long addr, int nr)
{
#ifdef CONFIG_PAGEHINT
	/* Every attached range has a notifier. */
	if (mm_has_notifiers(mm))
		__pagehint_anon_mapped(mm, addr, nr);
#endif
}

#endif /* _LINUX_PAGEHINT_HOOK_H */
