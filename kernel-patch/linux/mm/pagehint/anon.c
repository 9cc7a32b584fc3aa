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

struct ph_unused {
	struct list_head folios;
	unsigned long end;
};

/* A folio goes whole or not at all, so only its first page is considered. */
static bool ph_may_go(struct page *page, unsigned long addr, struct mm_walk *walk)
{
	struct ph_unused *unused = walk->private;
	struct folio *folio = page ? page_folio(page) : NULL;

	return folio && page == &folio->page && folio_test_anon(folio) &&
	       addr + folio_size(folio) <= pmd_addr_end(addr, unused->end) &&
	       !(walk->vma->vm_flags & VM_LOCKED) && !folio_likely_mapped_shared(folio) &&
	       !folio_test_referenced(folio) && !folio_test_young(folio);
}

static void ph_isolate(struct folio *folio, struct ph_unused *unused)
{
	if (!folio_isolate_lru(folio))
		return;
	if (folio_test_unevictable(folio))
		folio_putback_lru(folio);
	else
		list_add(&folio->lru, &unused->folios);
}

static int ph_visit_pmd(pmd_t *pmd, unsigned long addr, unsigned long end, struct mm_walk *walk)
{
	spinlock_t *ptl = pmd_lock(walk->mm, pmd);

	/* The walk would split a huge page to go below it. */
	if (!pmd_present(*pmd) || pmd_leaf(*pmd))
		walk->action = ACTION_CONTINUE;
	if (IS_ENABLED(CONFIG_TRANSPARENT_HUGEPAGE) && pmd_present(*pmd) && pmd_leaf(*pmd) &&
	    !pmd_young(*pmd) && end - addr == PMD_SIZE &&
	    ph_may_go(vm_normal_page_pmd(walk->vma, addr, *pmd), addr, walk))
		ph_isolate(pmd_folio(*pmd), walk->private);
	spin_unlock(ptl);
	return 0;
}

static int ph_visit_pte(pte_t *pte, unsigned long addr, unsigned long end, struct mm_walk *walk)
{
	pte_t entry = ptep_get(pte);
	struct page *page = pte_present(entry) ? vm_normal_page(walk->vma, addr, entry) : NULL;

	if (!ph_may_go(page, addr, walk))
		return 0;
	for (int i = 0; i < folio_nr_pages(page_folio(page)); i++)
		if (pte_young(ptep_get(pte + i)))
			return 0;
	ph_isolate(page_folio(page), walk->private);
	return 0;
}

static const struct mm_walk_ops ph_walk_ops = {
	.pmd_entry = ph_visit_pmd,
	.pte_entry = ph_visit_pte,
	.walk_lock = PGWALK_RDLOCK,
};

void ph_release_anon(struct ph_span span)
{
	struct mm_struct *mm = span.range->notifier.mm;
	struct ph_span chunk;

	if (!mmget_not_zero(mm))
		return;
	while (ph_take_chunk(&span, &chunk)) {
		struct ph_unused unused = {
			.folios = LIST_HEAD_INIT(unused.folios),
			.end = ph_address(chunk) + (ph_pages(chunk) << PAGE_SHIFT),
		};

		mmap_read_lock(mm);
		walk_page_range(mm, ph_address(chunk), unused.end, &ph_walk_ops, &unused);
		mmap_read_unlock(mm);
		reclaim_pages(&unused.folios);
		cond_resched();
	}
	mmput_async(mm);
}
