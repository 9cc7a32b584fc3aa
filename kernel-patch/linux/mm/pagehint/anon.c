// SPDX-License-Identifier: GPL-2.0
/* Faults and releases of anonymous pages. */
#include <linux/mman.h>
#include <linux/page_idle.h>
#include <linux/pagehint_hook.h>
#include <linux/pagewalk.h>
#include <linux/sched/mm.h>

#include "../internal.h"
#include "internal.h"

void __pagehint_anon_mapped(struct mm_struct *mm, unsigned long addr, int nr)
{
	ph_notify(mm, PFN_DOWN(addr), nr, true);
}

/* Clears the accessed bits, so that the worker sees only later uses. */
void ph_age_anon(struct ph_span span)
{
	do_madvise(current->mm, ph_address(span), ph_pages(span) << PAGE_SHIFT, MADV_COLD);
	lru_add_drain();
}

/* Returns how many pages it has dealt with. A folio goes whole or not at all. */
static long ph_isolate_if_unused(struct vm_area_struct *vma, unsigned long addr,
				 unsigned long end, struct list_head *unused)
{
	struct folio_walk walk;
	struct folio *folio = folio_walk_start(&walk, vma, addr, 0);
	bool spared;
	long nr;

	if (!folio)
		return 1;
	nr = folio_nr_pages(folio) - folio_page_idx(folio, walk.page);
	spared = walk.page != &folio->page || addr + folio_size(folio) > end ||
		 !folio_test_anon(folio) || folio_likely_mapped_shared(folio) ||
		 folio_test_referenced(folio) || folio_test_young(folio);
	if (walk.level == FW_LEVEL_PMD)
		spared |= pmd_young(walk.pmd);
	for (int i = 0; walk.level == FW_LEVEL_PTE && !spared && i < nr; i++)
		spared = pte_young(ptep_get(walk.ptep + i));

	if (!spared && folio_isolate_lru(folio)) {
		if (folio_test_unevictable(folio))
			folio_putback_lru(folio);
		else
			list_add(&folio->lru, unused);
	}
	folio_walk_end(&walk, vma);
	return nr;
}

static void ph_release_anon_chunk(struct mm_struct *mm, struct ph_span chunk)
{
	VMA_ITERATOR(vmi, mm, ph_address(chunk));
	unsigned long addr = ph_address(chunk), end = addr + (ph_pages(chunk) << PAGE_SHIFT);
	struct vm_area_struct *vma;
	LIST_HEAD(unused);

	mmap_read_lock(mm);
	for_each_vma_range(vmi, vma, end) {
		/* The chunk of a file may cross into a second page table. */
		for (addr = max(addr, vma->vm_start); addr < min(end, vma->vm_end) &&
		     !(vma->vm_flags & (VM_LOCKED | VM_SPECIAL | VM_HUGETLB));)
			addr += PAGE_SIZE * ph_isolate_if_unused(vma, addr,
					pmd_addr_end(addr, min(end, vma->vm_end)), &unused);
	}
	mmap_read_unlock(mm);
	reclaim_pages(&unused);
}

void ph_release_anon(struct ph_span span)
{
	struct mm_struct *mm = span.range->notifier.mm;
	struct ph_span chunk;

	if (!mmget_not_zero(mm))
		return;
	while (ph_take_chunk(&span, &chunk)) {
		ph_release_anon_chunk(mm, chunk);
		cond_resched();
	}
	mmput_async(mm);
}
