using Warpline.CompilerServices;

namespace Warpline.Processes;

/// <summary>A request for an item of a <see cref="Store{T}"/>, to be put back. Awaiting it gives itself.</summary>
/// <typeparam name="T">The item.</typeparam>
public sealed class Loan<T> : Waitable<Loan<T>>, IDisposable
{
    private readonly Store<T> store;
    private readonly Waitable<T> request;
    private bool isReturned;

    internal Loan(Store<T> store, Waitable<T> request)
        : base(line: 0)
    {
        this.store = store;
        this.request = request;
    }

    /// <summary>The item, once the loan has been granted.</summary>
    public T Item => request.Result;

    private protected override Loan<T> Value => this;

    /// <summary>Puts the item back, if it has one. It does nothing the second time.</summary>
    public void Dispose() => GiveBack(ProcessScheduler.Current);

    internal override void GiveBack(ProcessScheduler scheduler)
    {
        if (State == WaitState.Done && !isReturned)
        {
            Touch(scheduler);
            isReturned = true;
            ProcessScheduler.Deliver(store, Item);
        }
    }

    internal override string Describe(Func<object, string> nameOf) => request.Describe(nameOf);

    private protected override void OnBegin(ProcessScheduler scheduler)
    {
        if (request.Begin(scheduler))
        {
            Complete(scheduler);
        }
        else
        {
            request.AddWaiter(scheduler, this);
        }
    }

    private protected override void OnWithdrawn(ProcessScheduler scheduler) => request.RemoveWaiter(scheduler, this);
}
