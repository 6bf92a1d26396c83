/* Priority inheritance. A task that waits for a mutex, or donates through a
 * futex, names the owner in lends_to. Finding a task's lenders takes one pass
 * over all tasks, which is the price of keeping no second list. */
#include "kernel.h"

void rtos_update_priority(rtos_task *task)
{
    for (; task; task = task->lends_to) {
        unsigned priority = task->base_priority;
        for (const rtos_task *other = rtos_kernel.tasks; other; other = other->next_task)
            if (other->lends_to == task && other->priority > priority)
                priority = other->priority;
        if (priority == task->priority)
            return;
        rtos_reprioritize(task, priority);
    }
}

/* The links in the longest chain that ends at task. */
static int links_to(const rtos_task *task)
{
    int longest = 0;
    for (const rtos_task *start = rtos_kernel.tasks; start; start = start->next_task) {
        int links = 0;
        const rtos_task *lender = start;
        for (; lender && lender != task; lender = lender->lends_to)
            links++;
        if (lender && links > longest)
            longest = links;
    }
    return longest;
}

/* The new link joins the chains that end at self to the one that starts at
 * owner. Were there a cycle, it would have to pass through that link. */
rtos_status rtos_lend(rtos_task *self, rtos_task *owner, rtos_ticks timeout)
{
    int links = 0;
    for (const rtos_task *borrower = owner; borrower; borrower = borrower->lends_to, links++)
        if (borrower == self)
            return RTOS_ERR_DEADLOCK;
    if (timeout != RTOS_FOREVER && links_to(self) + links > RTOS_CHAIN_LIMIT)
        return RTOS_ERR_DEPTH;
    self->lends_to = owner;
    return RTOS_OK;
}
